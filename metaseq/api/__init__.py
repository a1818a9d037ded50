"""The front doors, which find a problem in the registry: solve, read, generate, save, plot and check."""
