"""Keeps a local search within constraints that are cheap to evaluate."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pyde._base.types import Floats
from pyde.engine.local import _quadratic_program
from pyde.engine.local._differences import difference_steps
from pyde.engine.local._solver import LocalSolver

NEWTON_STEPS = 12
THIN = 1e-5  # limits closer than this, in initial ranges, leave no room for a probe between them


class Cheap(Protocol):
    def values(self, points: Floats) -> Floats: ...
    def limits(self) -> tuple[Floats, Floats]: ...


def inside(limits: ArrayLike, jacobian: Floats, extra: Floats | float = 0.0) -> Floats:
    """Limits drawn in a little, so that a step that aims at them lands within the true ones."""
    low, high = limits = np.asarray(limits)
    sizes, width = np.abs(jacobian).sum(axis=1), high - low
    margins = 1e-13 * sizes + extra + 1e-15 * np.abs(np.where(np.isfinite(limits), limits, 0.0))
    margins = np.maximum(margins, np.where(width < THIN * sizes, 0.05 * width, 0.0))
    margins = np.minimum(margins, 0.5 * width)
    return np.array([low + margins[0], high - margins[1]])


def excess(values: Floats, low: Floats, high: Floats) -> Floats:
    return np.maximum(np.maximum(low - values, values - high), 0.0)


class Feasible:
    def __init__(self, constraints: Cheap, points: Callable[[Floats], Floats]) -> None:
        """`points` turns members into what the constraints take."""
        self._constraints, self._points = constraints, points

    def values(self, members: Floats) -> Floats:
        return self._constraints.values(self._points(members))

    def limits(self) -> tuple[Floats, Floats]:
        return self._constraints.limits()

    def linearize(self, solver: LocalSolver, step: Floats) -> tuple[Floats, Floats]:
        """The values and their Jacobian, a step away from the solver's point."""
        x = solver.x + step * solver.width
        h = difference_steps(x, solver.low, solver.high, solver.width)
        members = solver.moved(np.vstack([step, step + np.diag(h)]))
        values, steps = self.values(members), solver.steps_to(members)
        jacobian = (values[1:] - values[0]).T / np.diag(steps[1:] - steps[0])
        return values[0], np.where(np.isfinite(jacobian), jacobian, 0.0)

    def restore(
        self, solver: LocalSolver, step: Floats, rounds: int = NEWTON_STEPS
    ) -> Floats | None:
        """The nearest feasible step, or None."""
        box = solver.box
        step = np.clip(step, box[0], box[1])
        for _ in range(rounds):
            values = self.values(solver.moved(step))[0]
            misses = excess(values, *self.limits())
            if not misses.any():
                return step
            if not np.isfinite(misses).all():
                return None
            jacobian = self.linearize(solver, step)[1]
            low, high = inside(self.limits(), jacobian, 1e-3 * misses) - values
            n = len(step)
            change = _quadratic_program.solve(
                np.eye(n), np.zeros(n), jacobian, low, high, box - step
            )
            step = step + change[0]
        return None

    def probes(self, solver: LocalSolver, values: Floats, jacobian: Floats) -> Floats:
        """Short feasible steps that span the directions which the equalities leave."""
        low, high = self.limits()
        h = 10 * np.abs(solver.differences()).max()
        lengths = np.sqrt((jacobian * jacobian).sum(axis=1)) + 1e-300
        thin = (high - low < THIN * lengths) & (lengths > 1e-299)
        unit, n = jacobian / lengths[:, None], jacobian.shape[1]
        _, singular, basis = np.linalg.svd(np.vstack([unit[thin], np.zeros(n)]))
        basis = basis[np.count_nonzero(singular > 1e-6) :]
        # In units of h: a step inward, to where there is room for the others.
        room = np.array([low - values, high - values]) / (lengths * h) + [[1.5], [-1.5]]
        room[:, thin] = 0.0
        box = solver.box / h + [[1.5], [-1.5]]
        inward = _quadratic_program.solve(np.eye(n), np.zeros(n), unit, room[0], room[1], box)[0]
        steps = h * (inward + np.vstack([basis, np.zeros((int(inward.any()), n))]))
        if len(steps) == 0:
            return np.asarray(steps)
        astray = [row.any() for row in excess(self.values(solver.moved(steps)), low, high)]
        kept = [self.restore(solver, s, 3) if a else s for s, a in zip(steps, astray, strict=True)]
        return np.array([step for step in kept if step is not None]).reshape(-1, n)
