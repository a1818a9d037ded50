"""Solutions, moves and the scorer: what operators and methods know of a problem of one sequence or several."""
