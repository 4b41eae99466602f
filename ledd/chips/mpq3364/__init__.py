"""MPQ3364, a boost driver for 4 strings."""
