"""How earlier forecasts fared."""
