"""A user's formula. It is parsed to a tree of allowed operations, and never run as Python."""
