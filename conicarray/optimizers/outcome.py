"""What a descent is asked, and what it returns."""

from dataclasses import dataclass
from functools import cached_property

from conicarray.model.design import Design
from conicarray.optimizers.trust_region import FIRST_RADIUS
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.evaluation import Evaluation
from conicarray.terms.objectives import ObjectiveTerm


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`tolerance_db` is the least gain worth a further step. `objective` and `parametrization` replace the problem's.

    With `until_met`, the descent ends as soon as the hard bounds hold. A `searching` descent is one of many: it
    prefers the dense backend, and is neither reported step by step nor verified. A design near its optimum has
    lobes so level that a quick evaluation misses some, which steps would then raise: `close` evaluates it more finely.
    """

    objective: ObjectiveTerm | None = None
    parametrization: Parametrization | None = None
    tolerance_db: float = 0.001
    max_steps: int = 1000
    radius: float = FIRST_RADIUS
    until_met: bool = False
    searching: bool = False
    close: bool = False
    stage: str = "descent"


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best design of a descent towards an objective. `fault` is a solver's failure.

    `bound` is a value that no design can beat, where the problem is convex.
    """

    evaluation: Evaluation
    objective: ObjectiveTerm
    steps: int = 0
    verified: bool = False
    fault: str | None = None
    bound: float | None = None

    @property
    def design(self) -> Design:
        return self.evaluation.design

    @cached_property
    def rank(self) -> tuple[float, float]:
        """Lower is better: meeting the hard bounds comes first."""
        return self.objective.rank(self.evaluation)

    @property
    def value(self) -> float:
        return self.rank[1]
