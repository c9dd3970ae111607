"""Damages a tidy airline's exports at random, and counts the nights that publish a wrong figure as `ok`."""
