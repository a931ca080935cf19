"""A user's formula in x. It is parsed to a tree of allowed operations, and never run as Python."""
