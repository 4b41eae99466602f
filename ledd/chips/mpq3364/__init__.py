"""MPQ3364, a boost driver for 4 strings. Datasheet rev. 1.1, 2021-07-07."""
