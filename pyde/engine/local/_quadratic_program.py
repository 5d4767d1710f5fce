"""Small, dense, convex quadratic programs, by Lawson and Hanson's reduction to NNLS."""

import numpy as np

from pyde._base.types import Floats

_PENALTY = 1e8  # on the squared misses of limits that cannot all hold, relative to the Hessian


def solve(
    hessian: Floats, gradient: Floats, rows: Floats, low: Floats, high: Floats, box: Floats
) -> tuple[Floats, Floats, bool]:
    """Minimises g.d + d.H.d / 2 with low <= rows @ d <= high and box[0] <= d <= box[1].

    Gives d, the rows' multipliers (positive at `low`), and whether the rows' limits hold. If they
    cannot, d comes as near as it can.
    """
    n, m = len(gradient), len(rows)
    lengths = np.sqrt((rows * rows).sum(axis=1))
    lengths = np.where(lengths > 0, lengths, np.inf)  # nothing can be done about such a row
    unit = np.vstack([rows / lengths[:, None], np.eye(n)])
    low, high = np.concatenate([low / lengths, box[0]]), np.concatenate([high / lengths, box[1]])
    solved = _solve(hessian, gradient, unit, low, high)
    consistent = solved is not None
    if solved is None:
        missed = np.flatnonzero((low[:m] > 0) | (high[:m] < 0))
        weight = _PENALTY * np.trace(hessian) / n
        larger = weight * np.eye(n + len(missed))
        larger[:n, :n] = hessian
        slack = np.eye(m + n)[:, missed]
        padded = np.concatenate([gradient, np.zeros(len(missed))])
        solved = _solve(larger, padded, np.hstack([unit, slack]), low, high)
    if solved is None:
        raise np.linalg.LinAlgError("the program has no solution")
    return np.clip(solved[0][:n], box[0], box[1]), solved[1][:m] / lengths, consistent


def _solve(
    hessian: Floats, gradient: Floats, rows: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats] | None:
    from scipy.optimize import nnls

    lower, upper = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
    sides, limits = (
        np.vstack([rows[lower], -rows[upper]]),
        np.concatenate([low[lower], -high[upper]]),
    )
    # With H = L L' and w = L'd + g / L, this is the shortest w with G w >= h.
    inverse = np.linalg.inv(np.linalg.cholesky(hessian))
    shift = inverse @ gradient
    G = sides @ inverse.T
    sizes = np.sqrt((G * G).sum(axis=1)) + 1e-300
    h = (limits + G @ shift) / sizes
    multipliers = np.zeros(len(rows))
    if not (scale := h.max()) > 0:
        return -shift @ inverse, multipliers
    near = np.flatnonzero(h > -1e6 * scale)
    matrix = np.vstack([(G / sizes[:, None])[near].T, h[near] / scale])
    wanted = np.eye(len(matrix))[-1]
    try:
        weights = nnls(matrix, wanted, maxiter=20 * len(near) + 100)[0]
    except (RuntimeError, ValueError):
        return None
    residual = matrix @ weights - wanted
    if not residual[-1] < -1e-10:
        return None
    d = (residual[:-1] * (scale / -residual[-1]) - shift) @ inverse
    # That subtraction loses digits, which the active limits restore.
    active = near[weights > 0]
    d = d + np.linalg.lstsq(sides[active], limits[active] - sides[active] @ d, 1e-10)[0]
    each = np.zeros(len(sides))
    each[near] = weights * scale / -residual[-1] / sizes[near]
    multipliers[lower] += each[: len(lower)]
    multipliers[upper] -= each[len(lower) :]
    return d, multipliers
