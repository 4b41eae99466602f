"""What each channel should show at a given time. Nothing here does I/O or reads a clock."""
