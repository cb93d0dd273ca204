"""The web page: an ordinary subscriber and control client."""
