"""Fits, periods and tracked forecasts, as subjects share them."""
