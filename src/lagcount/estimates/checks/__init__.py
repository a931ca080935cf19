"""May the result be quoted? `known_warnings` lists every warning, and the rest hold the tests."""
