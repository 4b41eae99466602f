"""The board as OPC UA nodes and alarms, kept in step with the daemon."""
