"""`auto` and its peers on the families that are kept for reporting. Choose no setting by them."""

from tools.score import stored
from tools.score.unseen import UNSEEN

_PLAIN = ("auto", "SLSQP", "SLSQP, wide")
_SOLVERS = {
    "CEC 2022": (*_PLAIN, "lq-CMA-ES"),
    "Hock-Schittkowski": (*_PLAIN, "COBYQA"),
    "ODE fits": stored.FITTERS,
}
ENTRANTS = {name: _SOLVERS[name.split(",")[0]] for name in UNSEEN}


def report(peers_only: bool = False) -> str:
    return stored.compared(ENTRANTS, peers_only)
