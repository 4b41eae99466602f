"""One package per part, each with its register table, its settings and its driver."""
