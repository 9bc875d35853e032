"""The simulated rig: servos on a pty and rendered frames."""
