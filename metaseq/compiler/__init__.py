"""What compiled code is made of. It knows nothing of searching."""
