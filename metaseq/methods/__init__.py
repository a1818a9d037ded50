"""Whole methods. None names a problem."""
