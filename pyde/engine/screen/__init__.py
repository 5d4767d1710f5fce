"""Holds trials to the constraints, before the objective sees them."""
