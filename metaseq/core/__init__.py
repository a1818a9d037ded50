"""What every problem, operator and method shares: the contract, the search and the compiler."""
