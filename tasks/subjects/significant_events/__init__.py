"""Shutdowns, diversions, turn-backs and rejected take-offs, and the engines' rates."""
