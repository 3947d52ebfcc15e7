"""How long each part of a search lasts: by the clock, or by the counts that an earlier search recorded."""

import math
from dataclasses import dataclass

from conicarray.optimizers.run import RunContext
from conicarray.support.errors import InputError

# Shares of the time for the conic rounds: after a faithful smooth stage, and after one that only gives starts.
_LEAST_POLISH, _MOST_POLISH, _UNFAITHFUL_POLISH = 0.05, 0.25, 0.65
_POLISH_STEPS, _FEWEST_POLISH_STEPS = 30, 4
_POLISHES = 4


@dataclass(frozen=True)
class Counts:
    """`later_steps` has the steps of each conic round from the first that was cut off."""

    smooth_rounds: float = math.inf
    descent_steps: float = math.inf
    conic_rounds: float = math.inf
    later_steps: tuple[int, ...] = ()

    def steps_of(self, number: int) -> float:
        return math.inf if number < self.conic_rounds else self.later_steps[number - int(self.conic_rounds)]


def asked_counts(asked: int | tuple[int, ...] | None, smooth: bool, faithful: bool, huge: bool) -> Counts:
    """A lone number counts the main kind of round."""
    if asked is None:
        return Counts()
    if isinstance(asked, int):
        polishes = max(min(asked, _POLISHES), 0 if faithful else asked // 10)
        return Counts(asked, 0 if huge and asked else math.inf, polishes) if smooth else Counts(0, math.inf, asked)
    if len(asked) < 3:
        raise InputError("synthesis.search_rounds: expected a number, or the list of three or more that a result gives")
    return Counts(asked[0], asked[1], asked[2], asked[3:])


def nominal_step_s(width: int, run: RunContext) -> float:
    """Roughly the seconds of a conic step with so many variables, on one core of today."""
    sparse = run.named_solver is not None and run.named_solver.name != "dense"
    return 0.005 + (1e-7 if sparse else 1e-9) * width**3


def polish_s(total_s: float, step_s: float, faithful: bool) -> float:
    """The time to keep for conic rounds; none if too few steps would fit."""
    most = (_MOST_POLISH if faithful else _UNFAITHFUL_POLISH) * total_s
    if _FEWEST_POLISH_STEPS * step_s > most:
        return 0.0
    return min(max(_POLISH_STEPS * step_s, _LEAST_POLISH * total_s), most) if faithful else most


def lag(number: int) -> int:
    """Short at first, when every result teaches something; later long enough to keep many cores busy."""
    return min(max(number // 16, 8), 128)
