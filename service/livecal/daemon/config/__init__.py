"""The configuration file: reading and checking it, writing a first one, and saving changes."""
