"""The control socket's interfaces, and the ranges of their numbers."""
