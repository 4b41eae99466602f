"""The OPC UA server: a separate process that is only a client of the control socket."""
