"""A daemon that runs the LEDs of a display controller."""

__version__ = "0.2.0"
