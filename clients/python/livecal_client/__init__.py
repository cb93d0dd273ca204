"""Clients for a livecal daemon."""
