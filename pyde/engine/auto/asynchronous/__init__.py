"""`auto` in a concurrent run."""
