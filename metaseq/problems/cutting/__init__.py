"""One-dimensional cutting with few objects, few saw cycles and few open stacks."""
