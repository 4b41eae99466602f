"""MPQ3326A, 16 current sinks."""
