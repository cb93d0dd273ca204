"""The configuration file: reading it, checking it, and writing a first one."""
