"""The contract of problems whose solutions are orders: their cost, moves, search and operator roles."""
