"""SCIP's part of the proof: that no cheap enough choice touches every cover."""

from typing import Any

import numpy as np

from conicarray.optimizers.run import RunContext
from conicarray.strategies.selection.candidates import Candidates
from conicarray.strategies.selection.covers import members
from conicarray.support.arrays import Bools
from conicarray.support.errors import missing_extra

# SCIP resumes where it stopped, so it runs in slices between which the run can end.
_SLICE_S = 0.2


def scip_module() -> Any:
    try:
        import pyscipopt
    except ImportError as error:
        raise missing_extra("synthesis.exact", "pyscipopt", "scip") from error
    return pyscipopt


def covering_choice(
    candidates: Candidates, covers: list[int], limit: float, run: RunContext
) -> tuple[bool, Bools | None]:
    """Whether it is proven that no buildable choice cheaper than `limit` touches every cover; if one does, that."""
    pyscipopt = scip_module()
    scip, unit = pyscipopt.Model(), candidates.costs.min()
    scip.hideOutput()
    scip.setParam("misc/catchctrlc", False)
    # The relaxation of such dense covers is weak, so cheap nodes beat strong ones, by about six times.
    scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    scip.setParam("branching/pscost/priority", 1_000_000)
    costs = zip((candidates.costs / unit).tolist(), candidates.pinned.tolist(), strict=True)
    use = [scip.addVar(vtype="B", obj=cost, lb=float(pinned)) for cost, pinned in costs]
    for cover in covers:
        scip.addCons(pyscipopt.quicksum(use[group] for group in np.flatnonzero(members(cover, len(use)))) >= 1)
    for one, other in np.argwhere(np.triu(candidates.conflicts)):
        scip.addCons(use[one] + use[other] <= 1)
    scip.setObjlimit(min(limit / unit, scip.infinity()))
    run.solver_calls["scip"] += 1
    with run.timed("solve_s"):
        while run.ending is None and scip.getStatus() in ("unknown", "timelimit"):
            scip.setParam("limits/time", scip.getSolvingTime() + _SLICE_S)
            scip.optimize()
    if scip.getStatus() != "optimal":
        return scip.getStatus() == "infeasible", None
    return False, np.array([scip.getVal(switch) > 0.5 for switch in use])
