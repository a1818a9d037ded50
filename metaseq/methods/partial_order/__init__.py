"""Partial ordering (Yanasse, Rodrigues and Senne 2009): one engine, its rules, and the named methods."""
