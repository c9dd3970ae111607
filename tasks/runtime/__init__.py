"""What every step runs on: the project, the night's context, errors, cancellation and the pool."""
