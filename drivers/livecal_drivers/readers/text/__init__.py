"""Delimited text as people and instruments save it, LabVIEW's and JPK's exports included."""
