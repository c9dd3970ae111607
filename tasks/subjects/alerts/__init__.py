"""Follows every subject's alerts from night to night."""
