"""One check of the contract, for built-in components and problems and for users' own."""
