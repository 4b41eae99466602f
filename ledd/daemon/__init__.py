"""The wiring: the one place that knows every part of the daemon."""
