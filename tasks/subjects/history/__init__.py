"""Keeps every subject's headline figures from night to night."""
