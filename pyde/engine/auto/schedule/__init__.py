"""Which search comes next, and how large it is."""
