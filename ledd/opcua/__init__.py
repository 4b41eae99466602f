"""The OPC UA server: a separate process that is only a client of the control socket.

`model` stands on `stack`, and `stack` on `security`. The modules at this level put the three together and run them.
"""
