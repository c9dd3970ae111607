"""`onwing explore`: the published warehouse as linked pages, read-only."""
