"""What the draws of noisy outputs say about their limits. Limits are two rows: low, then high."""

import math
from typing import NamedTuple

import numpy as np

from pyde._base.types import Floats

# In standard errors.
PROOF = 1.645  # a mean so far inside its limit shows that it holds, with 95% confidence
CONSISTENT = 4.0  # a mean so near an equality meets it; the point itself was placed with an error
SAFETY = 2.3  # a point that is aimed so far beyond the proof passes it 99 times in 100


class Sample(NamedTuple):
    """The outputs of one point. The noise may rest on more draws than the means do."""

    means: Floats
    draws: int
    noise: Floats  # the standard deviation of a draw
    freedom: int  # the degrees of freedom of that

    @property
    def errors(self) -> Floats:
        return self.noise / math.sqrt(self.draws)


def student(sigmas: float, freedom: float) -> float:
    """The quantile of Student's t that is as rare as so many standard deviations."""
    from scipy.special import ndtr, stdtrit

    return float(stdtrit(max(freedom, 1), float(ndtr(sigmas))))


def excess(values: Floats, limits: Floats) -> Floats:
    return np.asarray(np.maximum(np.maximum(limits[0] - values, values - limits[1]), 0.0))


def half_widths(limits: Floats) -> Floats:
    return np.asarray(limits[1] / 2 - limits[0] / 2)


def drawn_in(limits: Floats, margins: Floats) -> Floats:
    """By the margins, but no further than the middle."""
    margins = np.minimum(margins, half_widths(limits))
    return np.array([limits[0] + margins, limits[1] - margins])


def accepted(limits: Floats, errors: Floats, freedom: int) -> Floats:
    """Where a mean with these standard errors must lie.

    Limits that are too close together for a proof, like an equality's, need only agree with it.
    """
    room = half_widths(limits) - CONSISTENT * errors
    return drawn_in(limits, np.minimum(student(PROOF, freedom) * errors, room))


def aimed(limits: Floats, noise: Floats, freedom: int, errors: Floats, draws: int) -> Floats:
    """Where an estimate with these errors should lie, if so many new draws are to be accepted."""
    measured = noise / math.sqrt(max(draws, 1))
    proof = student(PROOF, freedom + draws - 1) * measured
    return drawn_in(limits, proof + SAFETY * np.hypot(errors, measured))


def judge(limits: Floats, sample: Sample) -> tuple[float, bool, str]:
    """The violation, whether the limits count as met, and what has to be said of them."""
    missed = excess(sample.means, limits)
    window = accepted(limits, sample.errors, sample.freedom)
    refused = excess(sample.means, window) > 0
    if missed[refused].any():
        return float(missed[refused].sum()), False, ""
    if refused.any():
        return 0.0, False, f"{_name(refused)} too near a limit to be sure of, given the noise."
    if (loose := half_widths(limits) < CONSISTENT * sample.errors).any():
        return 0.0, True, f"{_name(loose)} on target only as far as the noise can tell."
    return 0.0, True, ""


def _name(flags: np.ndarray) -> str:
    first, others = int(flags.argmax()), int(flags.sum()) - 1
    return f"outputs[{first}] " + (f"and {others} more are" if others else "is")
