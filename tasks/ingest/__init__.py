"""From the inbox's files to validated rows."""
