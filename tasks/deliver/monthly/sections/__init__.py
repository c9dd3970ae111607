"""A module for each section of the monthly report."""
