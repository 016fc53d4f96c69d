"""The answers of a user's study: the best parameters, and how methods compare."""
