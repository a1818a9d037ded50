"""Problems from a user's plain functions."""
