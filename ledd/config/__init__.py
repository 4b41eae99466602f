"""The board file: its tables, the rules between them, and the reader that reports every problem."""
