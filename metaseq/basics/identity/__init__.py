"""What decides the behaviour of a user's object: its code, and the values that the code reads."""
