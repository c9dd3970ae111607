"""Corrective actions: what each answers, and whether it worked."""
