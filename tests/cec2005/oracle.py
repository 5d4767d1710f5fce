"""The 25 functions in plain NumPy, as the contest's report prints them, with noise off.

Every function takes (n, D) points. Only the constants are shared with the package.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from pyde.cec2005._unofficial import generate

OFFICIAL_DIMS = (2, 10, 30, 50)
NUMBERS = range(1, 26)
NOISY = (4, 17, 24, 25)
BIAS = dict(
    enumerate(
        [-450] * 4
        + [-310, 390, -180, -140, -330, -330, 90, -460, -130, -300]
        + [120] * 3
        + [10] * 3
        + [360] * 3
        + [260] * 2,
        start=1,
    )
)
RANGE = (
    dict.fromkeys(NUMBERS, (-5, 5))
    | dict.fromkeys((1, 2, 3, 4, 5, 6, 14), (-100, 100))
    | {7: (0, 600), 8: (-32, 32), 11: (-0.5, 0.5), 12: (-np.pi, np.pi), 13: (-3, 1), 25: (2, 5)}
)
# The function whose constants another one borrows.
SHIFT_OF = {4: 2, 10: 9, 16: 15, 17: 15, 19: 18, 20: 18, 22: 21, 23: 21, 25: 24}
MATRIX_OF = {17: 16, 19: 18, 20: 18, 23: 21, 25: 24}


@cache
def official(key):
    with (files("pyde.cec2005") / "constants.npz").open("rb") as file, np.load(file) as arrays:
        return arrays[key]


@cache
def matrix(number, dim):
    key = f"f{MATRIX_OF.get(number, number)}_matrix"
    return official(f"{key}{dim}") if dim in OFFICIAL_DIMS else generate(key, dim)


def block(key, dim):
    return official(key)[:dim, :dim] if dim <= 100 else generate(key, dim)


def origins(number, dim):
    """The optimum, and for a composition the other nine components' optima below it."""
    key = f"f{SHIFT_OF.get(number, number)}_shift"
    o = np.atleast_2d(official(key) if dim <= 100 else generate(key, dim))[:, :dim].copy()
    i = np.arange(1, dim + 1)
    if number == 5:
        o[0, i <= np.ceil(dim / 4)] = -100
        o[0, i >= max(np.floor(3 * dim / 4), 1)] = 100
    if number == 8:
        o[0, (i % 2 == 1) & (i <= 2 * (dim // 2) - 1)] = -32
    if number == 20:
        o[0, i % 2 == 0] = 5
    return o


def sphere(z):
    return np.sum(z**2, axis=1)


def schwefel(z):
    return sphere(np.cumsum(z, axis=1))


def elliptic(z):
    return np.sum(1e6 ** np.linspace(0, 1, z.shape[1]) * z**2, axis=1)


def valley(a, b):
    return 100 * (a**2 - b) ** 2 + (a - 1) ** 2


def rosenbrock(z):
    return np.sum(valley(z[:, :-1], z[:, 1:]), axis=1)


def griewank(z):
    i = np.arange(1, z.shape[1] + 1)
    return sphere(z) / 4000 - np.prod(np.cos(z / np.sqrt(i)), axis=1) + 1


def ackley(z):
    radius = np.sqrt(np.mean(z**2, axis=1))
    return 20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(np.mean(np.cos(2 * np.pi * z), axis=1))


def rastrigin(z):
    return np.sum(z**2 - 10 * np.cos(2 * np.pi * z) + 10, axis=1)


def weierstrass(z):
    k = np.arange(21)
    waves = np.cos(2 * np.pi * 3.0**k * (z[..., None] + 0.5)) - np.cos(np.pi * 3.0**k)
    return np.sum(0.5**k * waves, axis=(1, 2))


def f8f2(z):
    q = valley(z, np.roll(z, -1, axis=1))
    return np.sum(q**2 / 4000 - np.cos(q) + 1, axis=1)


def scaffer(z):
    s = z**2 + np.roll(z, -1, axis=1) ** 2
    return np.sum(0.5 + (np.sin(np.sqrt(s)) ** 2 - 0.5) / (1 + 0.001 * s) ** 2, axis=1)


def half(t):
    """The nearest multiple of 0.5, with ties away from zero."""
    fraction, whole = np.modf(2 * t)
    return (whole + np.sign(t) * (np.abs(fraction) >= 0.5)) / 2


def stepped(g):
    return lambda z: g(np.where(np.abs(z) >= 0.5, half(z), z))


# fmt: off
FAMILY_A = (
    np.repeat([rastrigin, weierstrass, griewank, ackley, sphere], 2),
    [1] * 10,
    [1, 1, 10, 10, 5 / 60, 5 / 60, 5 / 32, 5 / 32, 5 / 100, 5 / 100],
)
FAMILY_B = (
    np.repeat([ackley, rastrigin, sphere, weierstrass, griewank], 2),
    [1, 2, 1.5, 1.5, 1, 1, 1.5, 1.5, 2, 2],
    [10 / 32, 5 / 32, 2, 1, 10 / 100, 5 / 100, 20, 10, 10 / 60, 5 / 60],
)
FAMILY_C = (
    np.repeat([scaffer, rastrigin, f8f2, weierstrass, griewank], 2),
    [1] * 5 + [2] * 5,
    [25 / 100, 5 / 100, 5, 1, 5, 1, 50, 10, 25 / 200, 5 / 200],
)
FAMILY_D = (
    [weierstrass, scaffer, f8f2, ackley, rastrigin, griewank, stepped(scaffer),
     stepped(rastrigin), elliptic, sphere],
    [2] * 10,
    [10, 5 / 20, 1, 5 / 32, 1, 5 / 100, 5 / 50, 1, 5 / 100, 5 / 100],
)
# fmt: on


def composition(number, x):
    """The weights w_k and the scaled component values v_k, each of shape (10, n)."""
    dim = x.shape[1]
    bases, sigmas, scales = (FAMILY_A, FAMILY_B, FAMILY_C, FAMILY_D)[(number - 15) // 3]
    if number == 19:
        sigmas, scales = [0.1, *sigmas[1:]], [0.5 / 32, *scales[1:]]
    shifts = origins(number, dim)
    matrices = [np.eye(dim)] * 10 if number == 15 else matrix(number, dim)
    if number == 23:
        x = np.where(np.abs(x - shifts[0]) >= 0.5, half(x), x)

    w, v = np.empty((2, 10, len(x)))
    for k, (g, o, m) in enumerate(zip(bases, shifts, matrices, strict=True)):
        w[k] = np.exp(-sphere(x - o) / (2 * dim * sigmas[k] ** 2))
        v[k] = 2000 * g((x - o) / scales[k] @ m) / g(np.full((1, dim), 5) / scales[k] @ m)
    largest = w.max(axis=0)
    w = np.where(w == largest, w, w * (1 - largest**10))
    w[:, largest == 0] = 1
    return w / w.sum(axis=0), v


def error(number, x):
    """The value without the bias."""
    if number >= 15:
        w, v = composition(number, x)
        return np.sum(w * (v + 100 * np.arange(10)[:, None]), axis=0)
    dim = x.shape[1]
    o = origins(number, dim)
    if number == 5:
        return np.max(np.abs((x - o) @ block("f5_a", dim).T), axis=1)
    if number == 12:
        a, b = block("f12_a", dim), block("f12_b", dim)
        return sphere((np.sin(o) @ a.T + np.cos(o) @ b.T) - (np.sin(x) @ a.T + np.cos(x) @ b.T))
    if number in (6, 13):
        return {6: rosenbrock, 13: f8f2}[number](x - o + 1)
    if number in (1, 2, 4, 9):
        return {1: sphere, 2: schwefel, 4: schwefel, 9: rastrigin}[number](x - o)
    g = {3: elliptic, 7: griewank, 8: ackley, 10: rastrigin, 11: weierstrass, 14: scaffer}[number]
    return g((x - o) @ matrix(number, dim))


def value(number, x):
    return error(number, x) + BIAS[number]
