"""python -m benchmarks.soak [MINUTES]: the whole daemon under everything that can go wrong at once."""
