"""What subjects are built from: their declarations, the runner, and shared statistics as rows."""
