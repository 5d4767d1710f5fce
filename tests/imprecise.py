"""What real programs do to numbers."""

import zlib

import numpy as np


def exact(values):
    return np.asarray(values, float)


def printed(digits):
    def through_text(values):
        numbers = [float(f"{v:.{digits}g}") for v in np.ravel(values)]
        return np.reshape(numbers, np.shape(values))

    return through_text


def single(values):
    return np.asarray(values, np.float32).astype(float)


def jittered(size):
    """A relative error that is the same for the same numbers, like that of a mesh."""

    def with_error(values):
        values = np.asarray(values, float)
        random = np.random.default_rng(zlib.crc32(values.tobytes()))
        return values * (1 + size * random.uniform(-1, 1, values.shape))

    return with_error
