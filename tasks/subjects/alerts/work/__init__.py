"""Alerts as work: their story, owner and due date."""
