"""A package, so that pytest does not take `tests/flows` for the `flows` that it tests."""
