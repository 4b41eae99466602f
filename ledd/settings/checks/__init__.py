"""What `ledd check` works out about each chip's circuit. The daemon loads none of it."""
