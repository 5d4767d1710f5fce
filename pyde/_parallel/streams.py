"""Random generators that reach each worker as copies, and so would repeat each other's draws.

They are left as they are until a task has drawn from them. Then data that the objective draws
once, or draws from a copy, is the same on every worker, and only noise parts ways.
"""

import pickle
import random
from typing import Any


class Streams:
    def __init__(self, generators: list[Any]) -> None:
        self._watched = [(generator, _state(generator), False) for generator in generators]

    def after_task(self) -> bool:
        """Whether one has just turned out to make noise: it is drawn from in a second task."""
        watched, noisy = [], False
        for generator, state, parted in self._watched:
            if _state(generator) == state:
                watched.append((generator, state, parted))
            elif parted:
                noisy = True
            else:
                _reseed(generator)
                watched.append((generator, _state(generator), True))
        self._watched = watched
        return noisy


def _state(generator: Any) -> Any:
    return generator.getstate() if isinstance(generator, random.Random) else pickle.dumps(generator)


def _reseed(generator: Any) -> None:
    if hasattr(generator, "bit_generator"):
        generator.bit_generator.state = type(generator.bit_generator)().state
    else:
        generator.seed()
