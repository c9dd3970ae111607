"""The monthly reliability report: one document, built from the published warehouse, and its three writers."""
