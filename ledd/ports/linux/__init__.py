"""The ports on Linux."""
