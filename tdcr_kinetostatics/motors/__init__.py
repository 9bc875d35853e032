"""The serial link, servo protocols and motion limits."""
