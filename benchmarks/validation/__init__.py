"""Runs simulated airlines with known truth through the real night, and scores what it publishes."""
