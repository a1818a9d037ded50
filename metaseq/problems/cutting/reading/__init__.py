"""Planners' cut lists and stock lists, and the benchmark formats."""
