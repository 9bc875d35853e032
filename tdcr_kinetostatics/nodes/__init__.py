"""Thin rclpy wrappers; the only place that imports ROS."""
