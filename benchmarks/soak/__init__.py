"""The whole daemon under everything that can go wrong at once, judged from a simulated board that outlives it."""
