"""Text from people and for people. It needs only the standard library."""
