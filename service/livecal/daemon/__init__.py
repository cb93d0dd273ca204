"""The asyncio service: acquisition, publishing, control and recording."""
