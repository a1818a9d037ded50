"""Pictures of plans, runs and campaigns. Importing this loads matplotlib."""
