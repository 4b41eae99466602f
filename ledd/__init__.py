"""A daemon that runs the LEDs of a display controller."""

__version__ = "0.1.0"
