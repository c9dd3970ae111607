"""Task intervals: the published procedure, and what results since the last task bear out."""
