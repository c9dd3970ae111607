"""How a subject declares its work, and the runner that does it."""
