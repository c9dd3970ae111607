"""Opening, staging, migrating and publishing the DuckDB file."""
