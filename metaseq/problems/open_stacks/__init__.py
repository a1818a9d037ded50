"""Open stacks."""
