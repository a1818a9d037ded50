"""Many runs on Ray: their description, the runner, the store and the report."""
