"""The process and its host: default paths, systemd, the log and notices."""
