"""What the Service Difficulty Reports say on their own."""
