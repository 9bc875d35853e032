"""The robot description and the Cartesian solver."""
