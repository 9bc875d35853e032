<?xml version="1.0"?>
<package format="3">
  <name>tdcr_kinetostatics</name>
  <version>0.1.0</version>
  <description>The whole shape of a planar tendon-driven continuum robot, live, on ROS 2</description>
  <maintainer email="maintainers@example.org">tdcr_kinetostatics maintainers</maintainer>
  <license>Apache-2.0</license>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
