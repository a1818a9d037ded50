"""A cutting plan as data, sheets and a diagram."""
