"""The parts of heuristics, each written once against the problem contract."""
