"""The OPC UA protocol, on top of asyncua. No other package touches more of asyncua than its data types.

The model uses only `space`, `actions`, `declarations`, `events` and `status`.
"""
