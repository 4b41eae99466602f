"""MP3372, a boost driver for 8 strings. Datasheet rev. 1.0, 2020."""
