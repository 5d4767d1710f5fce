"""Searches that improve on one point."""
