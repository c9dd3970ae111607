"""Forecasts of counts that learn from what has happened lately."""
