"""Lights the lights that have a `boot_brightness`, before the rest of the daemon is loaded.

Every import here delays that light, so this room uses only the drivers, the ports and the standard library.
"""
