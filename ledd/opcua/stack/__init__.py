"""The OPC UA protocol. asyncua encodes and encrypts its messages; the nodes and the services are our own.

No other package touches more of asyncua than its data types. The model uses only `space`, `actions`, `declarations`,
`events` and `status`.
"""
