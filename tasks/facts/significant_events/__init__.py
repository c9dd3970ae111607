"""In-flight shutdowns, diversions, turn-backs and rejected take-offs, each once, from every feed that tells of them."""
