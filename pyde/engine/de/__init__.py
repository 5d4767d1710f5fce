"""Differential Evolution: the paper's, L-SHADE, jSO and SciPy's variant."""
