"""`auto` with each part left out in turn, on CEC 2017 at D = 10."""

from pyde.engine._adapters import Vectorized
from pyde.engine.auto._schedule import PARTS
from tools.bench.page import table
from tools.score.ablation import run_without
from tools.score.other_suites import CEC2017, load
from tools.score.runs import FLOOR, repeat, settled, tally

DIM = 10


def error(part: str, number: int, seed: int) -> float:
    problem = load(2017, DIM, number)
    objective = Vectorized(lambda points: problem(points.tolist()), (), DIM)
    optimum = problem.get_f_opt()
    value = run_without(part, objective, problem.get_bounds(), None, optimum + FLOOR, seed)
    return settled(value - optimum)


def report() -> str:
    errors = repeat(error, [(part, n) for part in ("nothing", *PARTS) for n in CEC2017], 10)
    row = [tally((errors[part, n], errors["nothing", n]) for n in CEC2017) for part in PARTS]
    return table(["Left out", *PARTS], [["Against the whole", *row]])
