"""The handlers of the control socket's methods."""
