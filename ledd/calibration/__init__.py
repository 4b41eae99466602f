"""Calibration tables: reading them, and working out gains from measured luminance."""
