"""`auto` and its peers on problems that are printed to six digits, in float32, or rough."""

from tools.score import stored
from tools.score.twins import TWINS

_PLAIN = ("auto", "SLSQP", "SLSQP, wide")
_SOLVERS = {
    "BBOB, D = 3": (*_PLAIN, "COBYQA", "lq-CMA-ES"),
    "CEC 2006": _PLAIN,
    "Curve fits": stored.FITTERS,
}
ENTRANTS = {name: _SOLVERS[name.rpartition(", ")[0]] for name in TWINS}


def report(peers_only: bool = False) -> str:
    return stored.compared(ENTRANTS, peers_only)
