"""The recipes of f1 to f25, from Suganthan et al. (2005), without their biases.

Each takes the dimension and whether noise is on, and gives the formula and its optimum.
Points are row vectors, o is the shift, M the matrix, and N a fresh standard normal draw.
"""

from pyde.cec2005._constants import block, matrix, shift
from pyde.cec2005._formulas import Composition, Harmonic, Noisy, Shifted, Stepped, Term


cdef tuple shifted(str base, o, M=None, double plus=0.0):
    return Term(base, o, M, plus=plus), o


cdef tuple with_noise(tuple recipe, double strength, bint noise):
    return (Noisy(recipe[0], strength), recipe[1]) if noise else recipe


def f1(Py_ssize_t D, bint noise):
    """Shifted sphere.

    sum z_i^2, with z = x - o
    """
    o = shift(1, D)
    return Shifted("sphere", o), o


def f2(Py_ssize_t D, bint noise):
    """Shifted Schwefel 1.2.

    sum_i (z_1 + ... + z_i)^2, with z = x - o
    """
    o = shift(2, D)
    return Shifted("schwefel", o), o


def f3(Py_ssize_t D, bint noise):
    """Shifted rotated high-conditioned elliptic.

    sum (10^6)^((i - 1) / (D - 1)) z_i^2, with z = (x - o) M
    """
    return shifted("elliptic", shift(3, D), matrix(3, D))


def f4(Py_ssize_t D, bint noise):
    """Shifted Schwefel 1.2 with noise.

    f2(x) (1 + 0.4 |N|)
    """
    return with_noise(f2(D, noise), 0.4, noise)


def f5(Py_ssize_t D, bint noise):
    """Schwefel 2.6 with the optimum on the bounds.

    max_i |A_i (x - o)|, with the first quarter of o at -100 and the last at 100
    """
    o = shift(5, D)
    o[:(D + 3) // 4] = -100
    o[max(3 * D // 4, 1) - 1:] = 100
    return shifted("largest", o, block("f5_a", D).T)


def f6(Py_ssize_t D, bint noise):
    """Shifted Rosenbrock.

    sum_{i<D} 100 (z_i^2 - z_{i+1})^2 + (z_i - 1)^2, with z = x - o + 1
    """
    o = shift(6, D)
    return Shifted("rosenbrock", o), o


def f7(Py_ssize_t D, bint noise):
    """Shifted rotated Griewank without bounds.

    sum z_i^2 / 4000 - prod cos(z_i / sqrt(i)) + 1, with z = (x - o) M
    """
    return shifted("griewank", shift(7, D), matrix(7, D))


def f8(Py_ssize_t D, bint noise):
    """Shifted rotated Ackley with the optimum on the bounds.

    20 + e - 20 exp(-0.2 sqrt(mean z_i^2)) - exp(mean cos(2 pi z_i)), with z = (x - o) M
    """
    o = shift(8, D)
    o[0:2 * (D // 2):2] = -32
    return shifted("ackley", o, matrix(8, D))


def f9(Py_ssize_t D, bint noise):
    """Shifted Rastrigin.

    sum z_i^2 - 10 cos(2 pi z_i) + 10, with z = x - o
    """
    return shifted("rastrigin", shift(9, D))


def f10(Py_ssize_t D, bint noise):
    """Shifted rotated Rastrigin.

    sum z_i^2 - 10 cos(2 pi z_i) + 10, with z = (x - o) M
    """
    return shifted("rastrigin", shift(9, D), matrix(10, D))


def f11(Py_ssize_t D, bint noise):
    """Shifted rotated Weierstrass.

    sum_i sum_{k=0..20} (cos(2 pi 3^k (z_i + 1/2)) - cos(pi 3^k)) / 2^k, with z = (x - o) M
    """
    return shifted("weierstrass", shift(11, D), matrix(11, D))


def f12(Py_ssize_t D, bint noise):
    """Schwefel 2.13.

    sum_i (B_i(alpha) - B_i(x))^2, with B_i(x) = sum_j a_ij sin x_j + b_ij cos x_j
    """
    alpha = shift(12, D)
    return Harmonic(block("f12_a", D), block("f12_b", D), alpha), alpha


def f13(Py_ssize_t D, bint noise):
    """Shifted expanded Griewank plus Rosenbrock.

    sum q_i^2 / 4000 - cos q_i + 1, with q_i = 100 (z_i^2 - z_{i+1})^2 + (z_i - 1)^2,
    z = x - o + 1 and z_{D+1} = z_1
    """
    return shifted("f8f2", shift(13, D), None, 1.0)


def f14(Py_ssize_t D, bint noise):
    """Shifted rotated expanded Scaffer F6.

    sum 1/2 + (sin^2 sqrt(s_i) - 1/2) / (1 + s_i / 1000)^2, with s_i = z_i^2 + z_{i+1}^2,
    z = (x - o) M and z_{D+1} = z_1
    """
    return shifted("scaffer", shift(14, D), matrix(14, D))


# The compositions' ten components: base function, width sigma, scale lambda.
FAMILY_A = (
    ("rastrigin", 1, 1.0), ("rastrigin", 1, 1.0),
    ("weierstrass", 1, 10.0), ("weierstrass", 1, 10.0),
    ("griewank", 1, 5.0 / 60), ("griewank", 1, 5.0 / 60),
    ("ackley", 1, 5.0 / 32), ("ackley", 1, 5.0 / 32),
    ("sphere", 1, 5.0 / 100), ("sphere", 1, 5.0 / 100),
)
FAMILY_B = (
    ("ackley", 1, 10.0 / 32), ("ackley", 2, 5.0 / 32),
    ("rastrigin", 1.5, 2.0), ("rastrigin", 1.5, 1.0),
    ("sphere", 1, 10.0 / 100), ("sphere", 1, 5.0 / 100),
    ("weierstrass", 1.5, 20.0), ("weierstrass", 1.5, 10.0),
    ("griewank", 2, 10.0 / 60), ("griewank", 2, 5.0 / 60),
)
FAMILY_C = (
    ("scaffer", 1, 25.0 / 100), ("scaffer", 1, 5.0 / 100),
    ("rastrigin", 1, 5.0), ("rastrigin", 1, 1.0),
    ("f8f2", 1, 5.0), ("f8f2", 2, 1.0),
    ("weierstrass", 2, 50.0), ("weierstrass", 2, 10.0),
    ("griewank", 2, 25.0 / 200), ("griewank", 2, 5.0 / 200),
)
FAMILY_D = (
    ("weierstrass", 2, 10.0), ("scaffer", 2, 5.0 / 20),
    ("f8f2", 2, 1.0), ("ackley", 2, 5.0 / 32),
    ("rastrigin", 2, 1.0), ("griewank", 2, 5.0 / 100),
    ("stepped scaffer", 2, 5.0 / 50), ("stepped rastrigin", 2, 1.0),
    ("elliptic", 2, 5.0 / 100), ("sphere", 2, 5.0 / 100),
)


cdef tuple composed(tuple family, origins, matrices, double last_noise=0.0):
    """sum_k w_k (2000 g_k(((x - o_k) / lambda_k) M_k) / g_k((5 / lambda_k) M_k) + 100 (k - 1))

    w_k = exp(-|x - o_k|^2 / (2 D sigma_k^2)). All but the largest, m, are multiplied by 1 - m^10,
    and then they are scaled to sum to 1. The optimum is o_1.
    """
    parts = [
        Term(base.removeprefix("stepped "), o, M, scale=scale, stepped=base.startswith("stepped"))
        for (base, _, scale), o, M in zip(family, origins, matrices, strict=True)
    ]
    if last_noise:
        parts.append(Noisy(parts.pop(), last_noise))
    return Composition(parts, origins, [sigma for _, sigma, _ in family]), origins[0]


def f15(Py_ssize_t D, bint noise):
    """Hybrid composition 1.

    The composition of FAMILY_A, with every M_k the identity
    """
    return composed(FAMILY_A, shift(15, D), [None] * 10)


def f16(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 1.

    The composition of FAMILY_A
    """
    return composed(FAMILY_A, shift(15, D), matrix(16, D))


def f17(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 1 with noise.

    f16(x) (1 + 0.2 |N|)
    """
    return with_noise(f16(D, noise), 0.2, noise)


def f18(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 2.

    The composition of FAMILY_B, whose tenth origin is 0
    """
    return composed(FAMILY_B, shift(18, D), matrix(18, D))


def f19(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 2 with a narrow basin.

    f18 with sigma_1 = 0.1 and lambda_1 = 0.5 / 32
    """
    return composed((("ackley", 0.1, 0.5 / 32), *FAMILY_B[1:]), shift(18, D), matrix(18, D))


def f20(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 2 with the optimum on the bounds.

    f18 with every second coordinate of o_1 at 5
    """
    origins = shift(18, D)
    origins[0, 1::2] = 5
    return composed(FAMILY_B, origins, matrix(18, D))


def f21(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 3.

    The composition of FAMILY_C
    """
    return composed(FAMILY_C, shift(21, D), matrix(21, D))


def f22(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 3 with high-condition matrices.

    f21 with matrices whose condition numbers run from 10 to 5,000
    """
    return composed(FAMILY_C, shift(21, D), matrix(22, D))


def f23(Py_ssize_t D, bint noise):
    """Non-continuous rotated hybrid composition 3.

    f21(x), after each x_j with |x_j - o_1j| >= 1/2 is rounded to a multiple of 1/2
    """
    formula, o = f21(D, noise)
    return Stepped(formula, o), o


def f24(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 4.

    The composition of FAMILY_D, with its sphere times 1 + 0.1 |N|
    """
    return composed(FAMILY_D, shift(24, D), matrix(24, D), 0.1 if noise else 0.0)


def f25(Py_ssize_t D, bint noise):
    """Rotated hybrid composition 4 without bounds.

    f24, searched from an initial range that does not hold the optimum
    """
    return f24(D, noise)


RECIPES = dict(enumerate(
    (f1, f2, f3, f4, f5, f6, f7, f8, f9, f10, f11, f12, f13,
     f14, f15, f16, f17, f18, f19, f20, f21, f22, f23, f24, f25),
    start=1,
))
