"""Statistics and pages from stored runs alone."""
