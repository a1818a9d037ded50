"""Tool switching."""
