"""Keeps the step to a quadratic model's minimum within a radius."""

import numpy as np

from pyde._base.types import Floats


def damped_step(
    slope: Floats, curvatures: Floats, damping: float, radius: float, slack: float, rounds: int
) -> tuple[Floats, float]:
    """slope / (curvatures + damping) along the model's axes, and the damping.

    That is raised by Newton's method on 1 / length, until the step is within `slack` radii.
    """
    for _ in range(rounds):
        step = slope / (curvatures + damping)
        length = np.sqrt(step @ step)
        if not length > slack * radius:
            break
        damping += (length / radius - 1) * length**2 / (step @ (step / (curvatures + damping)))
    return step, damping
