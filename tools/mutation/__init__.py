"""The parts of `make mutate`."""
