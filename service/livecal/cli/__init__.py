"""The `livecal` command line. Each command is one module, named after it."""
