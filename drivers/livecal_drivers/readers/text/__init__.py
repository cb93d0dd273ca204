"""Delimited text as people and instruments save it, LabVIEW's and JPK's exports included."""

from livecal_drivers.readers.text.delimited import TextOptions, open_text

__all__ = ["TextOptions", "open_text"]
