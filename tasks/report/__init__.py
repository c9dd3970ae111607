"""The report's page, tables and charts. It knows no subject."""
