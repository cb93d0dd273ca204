"""Where samples come from: a driver, and which of its inputs belongs to which channel."""
