"""The suites by name."""

import re

from pyde.study._problems.bbob import BBOB
from pyde.study._problems.cec2005 import CEC2005
from pyde.study._problems.later_contests import CEC2014, CEC2017, CEC2022
from pyde.study._problems.suite import NO_SUITE, Suite, usual_budget
from pyde.study._records import OWN, Case

SUITES = {suite.name: suite for suite in (CEC2005, CEC2014, CEC2017, CEC2022, BBOB)}
DEFAULT = CEC2005


def spelling(text: str) -> str:
    """ "CEC 2022", "CEC'22" and "cec-2022" are all "cec2022"."""
    match = re.fullmatch(r"(?:ieee\W*)?cec[\W_]*(?:20)?(\d\d)(-29|-30)?", text.strip().lower())
    return f"cec20{match[1]}{match[2] or ''}" if match else text.strip().lower()


def named(name: str) -> Suite:
    """Results may come from a suite of which nothing is known but its name."""
    if name == OWN:
        return NO_SUITE
    return SUITES.get(name) or Suite(name, re.sub(r"^cec(?=\d)", "CEC ", name))


def first_release_case(dim: int, function: int) -> Case:
    """What the first release wrote names no suite and no budget, for it had one of each."""
    return CEC2005.case(dim, function, usual_budget(dim))
