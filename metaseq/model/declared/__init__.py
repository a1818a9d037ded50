"""Problems from a user's plain functions, with a module for each kind of declaration."""
