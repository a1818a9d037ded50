"""What every problem and method shares, whether or not its solutions are orders."""
