"""The daemon's network side: it publishes results and answers commands, on the event loop."""
