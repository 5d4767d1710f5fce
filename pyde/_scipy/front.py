"""`differential_evolution`: SciPy's arguments in, the engine between, SciPy's result out."""

import functools
import sys
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from pyde._base import seeds
from pyde._base.values import WrongShapeError, describe
from pyde._problem.objectives import adapt, adapt_as_scipy
from pyde._run.driver import drive, evaluation
from pyde._scipy import arguments, functions
from pyde._scipy.constraints import read_constraints, screen_for
from pyde._scipy.outcome import GAVE_UP, Outcome
from pyde._scipy.polish import Polisher, with_args
from pyde._scipy.population import first_population, read_x0
from pyde._scipy.randomness import resolving_rng
from pyde.engine._loop import Engine
from pyde.engine._space import Space
from pyde.engine.de._scipy_variant import SciPyVariant


@resolving_rng
def differential_evolution(
    func: Any,
    bounds: Any,
    args: Any = (),
    strategy: str | Callable[..., ArrayLike] = "best1bin",
    maxiter: int | None = 1000,
    popsize: int = 15,
    tol: float = 0.01,
    mutation: float | tuple[float, float] = (0.5, 1),
    recombination: float = 0.7,
    rng: Any = None,
    callback: Callable[..., object] | None = None,
    disp: bool = False,
    polish: bool | Callable[..., OptimizeResult] = True,
    init: str | ArrayLike = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: int | Callable[..., Any] | Executor = 1,
    constraints: Any = (),
    x0: ArrayLike | None = None,
    *,
    integrality: ArrayLike | None = None,
    vectorized: bool = False,
    seed: Any = None,
) -> OptimizeResult:
    """Minimises `func` with the arguments and result of SciPy's function of this name.

    A seed gives other random numbers than in SciPy. The manual lists every difference.

    Examples:
        >>> pyde.differential_evolution(lambda x: (x[0] - 1) ** 2, [(-5, 5)], rng=1).x.round(6)
        array([1.])

    Args:
        func: `func(x, *args)` returning a number, where NaN ranks last.
        bounds: A finite (low, high) pair for each of the N variables, or a `Bounds`.
        args: Further arguments of `func`.
        strategy: "best1", "best2", "rand1", "rand2", "randtobest1" or "currenttobest1", followed
            by "bin" or "exp"; or `strategy(candidate, population, rng=rng)` returning a trial.
            The best member is `population[0]`.
        maxiter: The most generations after the first population.
        popsize: Members for each free variable. There are at least 5 in all.
        tol: Stop when the members' values have `std <= atol + tol * abs(mean)`.
        mutation: The scale factor in [0, 2), or a range to draw it from in each generation.
        recombination: The crossover probability.
        rng: Anything that `numpy.random.default_rng` takes. By position, it acts as `seed`.
        callback: `callback(intermediate_result)` or `callback(x, convergence)`, called after
            each generation. Returning true, or raising `StopIteration`, skips to the polish.
        disp: Print the best value after each generation.
        polish: End with L-BFGS-B, or with trust-constr under constraints; or with
            `polish(func, x0, bounds=..., constraints=...)` returning an `OptimizeResult`.
        init: "latinhypercube", "sobol" (which rounds the size up to a power of 2), "halton",
            "random", or the (S, N) members themselves.
        atol: See `tol`.
        updating: A winning trial joins the population at once ("immediate"), or at the end of
            its generation ("deferred").
        workers: A number of processes, -1 for all cores, a function like `map`, or an
            `Executor`. Any but 1 implies deferred updating, and overrides `vectorized`.
        constraints: A `LinearConstraint`, `NonlinearConstraint` or `Bounds`, or a sequence.
        x0: A point that replaces the first member.
        integrality: True for each variable that must be an integer.
        vectorized: `func` takes (N, S) points and returns S values, and a constraint function
            returns (M, S). It implies deferred updating, and `nfev` then counts calls.
        seed: An integer, `RandomState` or `Generator`, in place of `rng`. With neither, the
            run is seeded from NumPy's global state.

    Returns:
        An `OptimizeResult` with `x`, `fun`, `nfev`, `nit`, `success`, `message`, `population`
        and `population_energies`; with `jac` if the polish gained; and under constraints with
        `constr`, `constr_violation` and `maxcv`.
    """
    immediate, workers, vectorized = arguments.read_evaluation(updating, workers, vectorized)
    # SciPy's search takes a pair in either order; it is the polish that refuses one.
    pairs = arguments.read_bounds(bounds, any_order=not polish)
    ranges = arguments.read_space(pairs, integrality)
    limits = read_constraints(constraints, ranges, vectorized)
    tolerances = arguments.read_number("tol", tol), arguments.read_number("atol", atol)
    report = functions.read_callback(callback)
    if not callable(func):
        raise TypeError(f"func must be callable, not {describe(func)}")
    args = () if args is None else tuple(args)

    counter = None
    if vectorized:
        counter = functions.ByColumns(func, args)
        objective = adapt(counter, (), len(pairs), True)
    elif isinstance(workers, int | Executor):
        objective = adapt_as_scipy(func, args, len(pairs))
    else:
        mapper = workers if callable(workers) else workers.map
        objective, workers = (
            adapt(functions.through_map(func, args, mapper), (), len(pairs), True),
            1,
        )

    run_seed = int.from_bytes(rng.bytes(16), "little")
    start = first_population(init, popsize, ranges, run_seed)
    if x0 is not None:
        start[0] = read_x0(x0, pairs, ranges)
    method = SciPyVariant(
        Space(*ranges),
        len(start),
        functions.custom_trials(strategy, rng)
        if callable(strategy)
        else arguments.read_strategy(strategy),
        arguments.read_mutation(mutation),
        min(max(arguments.read_number("recombination", recombination), 0.0), 1.0),
        immediate=immediate,
    )
    engine = Engine(
        method,
        seeds.key(run_seed),
        budget=min((arguments.read_maxiter(maxiter) + 1) * len(start), sys.maxsize // 4),
        start=start,
        screen=None if limits is None else screen_for(method, limits),
    )
    outcome = Outcome(engine, method, limits, counter)
    watch = functools.partial(outcome.after_generation, *tolerances, report, disp)

    try:
        with evaluation(engine, objective, workers) as evaluator:
            try:
                message = drive(engine, evaluator, watch) or outcome.last_message()
            except StopIteration:
                if engine.spent == 0:
                    raise
                message = GAVE_UP
        result: OptimizeResult = outcome.result(message)
        if polish and not ranges.integer.all():
            polisher = Polisher(objective, (engine.noise_key, engine.spent), ranges, limits)
            polisher.improve(result, polish, with_args(func, args, polisher), constraints, disp)
            outcome.judge(result)
    except WrongShapeError as error:
        raise RuntimeError(functions.NOT_SCALAR) from error
    if result.get("maxcv", 0) != 0:
        result["message"] = (
            f"The solution does not satisfy the constraints, MAXCV = {result['maxcv']}"
        )
    return result
