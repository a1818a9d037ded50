"""The problems: each with its model, bounds, generator and methods of its own."""
