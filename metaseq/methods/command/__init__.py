"""Running someone else's program as a method."""
