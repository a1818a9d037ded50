"""Errors, settings, text and files: what every other package uses."""
