"""Finds the best point, and its true value, when the objective's values are random."""
