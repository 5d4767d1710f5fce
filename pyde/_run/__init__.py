"""A run: `optimize`, `Optimizer`, the driver, the result and checkpoints."""
