"""Reads and checks a board file, and writes a first one from a scan."""
