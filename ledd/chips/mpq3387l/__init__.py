"""MPQ3387L, a boost driver for 6 strings that has only pins."""
