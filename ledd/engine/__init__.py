"""The tasks that keep the hardware at what the lights want: frames, a scheduler per bus, and fault polling."""
