"""The Varlink control socket: its interfaces, its server and its clients."""
