"""A package, so that its conftest does not take the name of the one that the tests import."""
