"""MP3372, a boost driver for 8 strings."""
