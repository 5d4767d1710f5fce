"""From a user's seed to the engine's key."""

import hashlib
import os
import struct
from typing import TypeAlias

import numpy as np

from pyde._base import checks

Seed: TypeAlias = "int | np.integer | np.random.SeedSequence | np.random.Generator | None"


def resolve(seed: Seed) -> int:
    """An integer that gives the same run as `seed`. A Generator is drawn from."""
    if seed is None:
        return int.from_bytes(os.urandom(8)) >> 1
    if isinstance(seed, (int, np.integer)):
        return checks.integer("seed", seed, 0)
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0]) >> 1
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    raise TypeError(
        f"seed must be a non-negative integer, a SeedSequence, a Generator or None, not {seed!r}"
    )


def key(seed: int) -> tuple[int, ...]:
    """Five unrelated 64-bit words: four for the search and one for noise."""
    data = seed.to_bytes(seed.bit_length() // 8 + 1, "little")
    return struct.unpack("<5Q", hashlib.blake2b(data, digest_size=40).digest())
