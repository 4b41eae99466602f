"""MPQ3326A, 16 current sinks. Datasheet rev. 1.0, 2022-11-07."""
