"""Frame sources, marker tracking and the camera's pose."""
