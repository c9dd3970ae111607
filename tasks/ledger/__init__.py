"""Books each reading's rows, and decides which of them stand in core."""
