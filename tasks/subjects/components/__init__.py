"""Lives, removal rates, forecasts and replacement ages of parts."""
