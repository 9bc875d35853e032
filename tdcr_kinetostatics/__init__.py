"""Kinetostatics of planar tendon-driven continuum robots."""
