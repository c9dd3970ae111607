"""A package, so that these tests can share a Prefect server that no other test keeps running."""
