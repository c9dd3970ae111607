"""Whether aircraft wear out, whether heavy checks help, and which tails are frail."""
