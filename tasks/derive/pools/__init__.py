"""Stays that no tail's flying ages, and the fleet plans that age them instead."""
