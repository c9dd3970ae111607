"""The components' stays and positions, and the engines' runs."""
