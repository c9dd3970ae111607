"""A module for each format of the monthly report."""
