"""Builds the manual, with a reference from the docstrings, into a site."""
