"""Tools for the tasks on the event loop."""
