"""Runs the engine by hand, and reads the state that a checkpoint would hold."""

import numpy as np

from pyde._problem.ranges import read_ranges
from pyde.engine._loop import Engine
from pyde.engine._space import Space
from pyde.engine.auto._auto import Auto
from pyde.engine.auto.schedule._schedule import Schedule


def space(bounds, integrality=None):
    return Space(*read_ranges(bounds, None, integrality))


def opening_with(monkeypatch, episode, bounds, budget=10_000):
    """An engine whose first episode is `episode(run)`."""
    monkeypatch.setattr(Schedule, "first", lambda schedule: episode(schedule.run))
    return Engine(Auto(space(bounds), budget), range(5), budget=budget)


def step(engine, func):
    rows, points = engine.ask()
    values = np.array([func(x) for x in points])
    engine.tell(rows, values)
    return points, values


def section(engine, name):
    saved = engine.save().items()
    return {key.removeprefix(f"{name}."): a for key, a in saved if key.startswith(f"{name}.")}
