"""The reliability programme's metrics, and its watch for rising rates and repeat defects."""
