"""Descriptions of a model for people to read: tables, and a web page."""
