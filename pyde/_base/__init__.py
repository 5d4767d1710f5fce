"""What every layer shares: checks, seeds, atomic files and the fingerprint of user code."""
