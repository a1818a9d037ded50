"""Problems that are not built in, each written as a user would. A file has a model, a reader and a generator."""
