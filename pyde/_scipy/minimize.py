"""`scipy_method`: Differential Evolution as a custom method of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint, OptimizeResult, OptimizeWarning

from pyde._scipy.arguments import read_bounds
from pyde._scipy.constraints import listed
from pyde._scipy.front import differential_evolution
from pyde._scipy.functions import takes_result

_OPTIONS = inspect.signature(differential_evolution).parameters.keys() - {"func"}
_DERIVATIVES = {"jac", "hess", "hessp"}


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Runs `differential_evolution` when given as the `method` of `scipy.optimize.minimize`.

    `bounds` must be finite, and `x0`, clipped to them, joins the first population. `tol` and
    the `options` are arguments of `differential_evolution`. Constraints and the callback take
    the forms that `minimize` documents. Derivatives of `fun` are not used. The result also has
    `status`: 0 on success, and otherwise 1.

    Examples:
        >>> from scipy.optimize import minimize, rosen
        >>> minimize(rosen, [0, 0], bounds=[(-2, 2)] * 2, method=pyde.scipy_method).x.round(4)
        array([1., 1.])
    """
    if bounds is None:
        raise ValueError("scipy_method needs bounds: a finite (min, max) pair for each variable")
    start = np.ravel(x0)
    pairs = read_bounds(bounds, any_order=False)
    if len(pairs) not in (1, len(start)):
        raise ValueError(f"x0 has {len(start)} variables, but bounds has {len(pairs)}")
    pairs = np.broadcast_to(pairs, (len(start), 2))

    # Later releases of `minimize` may pass more parameters, as None when they are not set.
    unknown = [
        name for name in options.keys() - _OPTIONS - _DERIVATIVES if options[name] is not None
    ]
    if unknown:
        names = ", ".join(sorted(unknown))
        warnings.warn(f"Unknown solver options: {names}", OptimizeWarning, stacklevel=3)

    result = differential_evolution(
        fun,
        pairs,
        args,
        x0=np.clip(start, pairs[:, 0], pairs[:, 1]),
        constraints=[_as_object(part) for part in listed(constraints)],
        callback=callback if callback is None or takes_result(callback) else _of_x(callback),
        **{name: options[name] for name in options.keys() & _OPTIONS},
    )
    result["status"] = 0 if result["success"] else 1
    return result


def _of_x(callback: Callable[..., object]) -> Callable[..., None]:
    def report(x: Any, convergence: float) -> None:
        callback(x)  # `minimize` ignores what it returns

    return report


def _as_object(constraint: Any) -> Any:
    """A dictionary means fun(x, *args) = 0 or >= 0."""
    if not isinstance(constraint, dict):
        return constraint
    kind, fun = str(constraint.get("type")).lower(), constraint.get("fun")
    if kind not in ("eq", "ineq") or not callable(fun):
        raise ValueError(
            f"a constraint needs a 'type' of 'eq' or 'ineq' and a callable 'fun', not {constraint}"
        )
    args = constraint.get("args", ())
    return NonlinearConstraint(lambda x: fun(x, *args), 0.0, 0.0 if kind == "eq" else np.inf)
