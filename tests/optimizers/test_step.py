from dataclasses import replace
from math import inf

import numpy as np
import pytest

from conicarray import solve
from conicarray.model.schema import spec_from_data
from conicarray.optimizers.step import AIM, StepModel, Trust
from conicarray.synthesis.build import build_problem
from tests.api.embedded_specs import rings

SIDELOBES = {"from_beam": [0.45, inf]}
NOTCH = {"u": [0.6, 0.7], "v": [-0.1, 0.1], "max_db": -25}
NARROW = {"from_beam": [0.2, 0.25], "max_db": -6}
FLAT_TOP = {"from_beam": [0, 0.15], "min_db": -1.2}
PATCH = {"name": "patch", "model": "cosine", "exponent": 1}
TWO_TYPES = [PATCH, {"name": "horn", "model": "cosine", "exponent": 4}]
TWO_BEAMS = [{"uv": [0.1, 0.05]}, {"uv": [-0.4, 0.2]}]


def small(weights, limits=(), mask=(), elements=(PATCH,), beams=TWO_BEAMS[:1], **tables):
    """Nine elements with no symmetry that could hide a wrong sign."""
    plane = np.r_[0.05j, 0.55 * np.exp(1j * np.array([0.2, 2.1, 4.4])), 1.1 * np.exp(1.27j * np.arange(5) + 1j)]
    names = [elements[n % len(elements)]["name"] for n in range(len(plane))]
    return tables | {
        "format": 1,
        "array": {"positions": np.c_[plane.real, plane.imag].tolist(), "elements": names},
        "elements": list(elements),
        "beams": beams,
        "mask": [SIDELOBES, *mask],
        "limits": dict(limits),
        "synthesis": {"layout": "free", "weights": weights},
    }


# Each case is a spec and the bound that must bind in it.
CASES = {
    "nonnegative": (small("nonnegative", mask=[NARROW]), "nonnegative"),
    "complex": (small("complex"), "level"),
    "hard mask": (small("complex", mask=[NOTCH]), "max_db"),
    "hard mask, two types": (small("real", mask=[NOTCH], elements=TWO_TYPES, beams=TWO_BEAMS), "max_db"),
    "lower bound": (small("complex", mask=[FLAT_TOP]), "min_db"),
    "taper": (small("complex", {"max_taper_loss_db": 0.6}), "limits.max_taper_loss_db"),
    "norm": (small("nonnegative", {"max_weight_norm": 0.34}), "limits.max_weight_norm"),
    "directivity": (small("complex", {"min_directivity_dbi": 16.5}, beams=TWO_BEAMS), "limits.min_directivity_dbi"),
    "scan loss": (
        small("real", {"max_scan_loss_db": 2}, elements=TWO_TYPES, beams=TWO_BEAMS),
        "limits.max_scan_loss_db",
    ),
    "spacing": (small("uniform", {"min_spacing": 0.5}), "min_spacing"),
    "radius": (small("uniform", {"max_radius": 1.105}), "max_radius"),
    "sector": (small("complex", elements=TWO_TYPES, scan={"theta_max_deg": 25}), "level"),
    "sector, hard mask": (small("real", mask=[NOTCH], elements=TWO_TYPES, scan={"theta_max_deg": 15}), "max_db"),
}


@pytest.mark.parametrize("layout", ["rings", "free"])
def test_a_step_has_the_optimum_of_a_cvxpy_model_made_by_finite_differences(layout):
    cvxpy = pytest.importorskip("cvxpy")
    spec = rings(layout=layout) | {"limits": {}, "beams": [{"uv": [0.2, 0.1]}], "mask": [{"from_beam": [0.33, inf]}]}
    problem = build_problem(spec_from_data(spec))
    design, found = problem.given, problem.evaluate(problem.given)
    parametrization = problem.parametrization(design)
    step = StepModel(found, parametrization, problem.objective, 1).step(
        problem, found.samples, Trust(np.full(parametrization.width, 0.01))
    )
    offsets = step.samples.points - (0.2 + 0.1j)

    def field(x):
        moved = parametrization.applied(design, x).plane
        return np.exp(2j * np.pi * np.outer(offsets.conj(), moved).real).mean(axis=1)

    slopes = np.array([(field(h) - field(-h)) / 2e-6 for h in 1e-6 * np.eye(parametrization.width)]).T
    x, start = cvxpy.Variable(parametrization.width), field(np.zeros(parametrization.width))
    model = cvxpy.Problem(cvxpy.Minimize(cvxpy.max(cvxpy.abs(start + slopes @ x))), [cvxpy.abs(x) <= 0.01])
    solution = solve(step.conic)
    assert solution.objective * step.level == pytest.approx(model.solve(solver="CLARABEL"), rel=1e-4)
    linear = np.abs(start + slopes @ solution.x[: parametrization.width]) / (solution.objective * step.level)
    assert 1 - step.slacks(solution.x) == pytest.approx(linear, abs=1e-5)


def uneven(design, kind):
    """One weight is so small that a step could take it below zero."""
    if kind == "uniform":
        return design
    rng = np.random.default_rng(0)
    sizes, phases = rng.uniform(0.7, 1.3, len(design)), rng.uniform(-0.3, 0.3, len(design))
    sizes[0] = 0.02
    return replace(design, weights=sizes * np.exp(1j * phases * (kind == "complex")))


@pytest.mark.parametrize("case", CASES)
def test_a_step_keeps_each_bound_as_it_is_defined(case):
    pytest.importorskip("cvxpy")
    from tests.optimizers.step_model import CvxpyStep

    spec, binding = CASES[case]
    problem = build_problem(spec_from_data(spec))
    design = uneven(problem.given, spec["synthesis"]["weights"])
    found, parametrization = problem.evaluate(design), problem.parametrization(design)
    trust, penalty = Trust(np.linspace(0.02, 0.04, parametrization.width), 0.2), 5
    step = StepModel(found, parametrization, problem.objective, penalty).step(problem, found.samples, trust)
    model, solution = CvxpyStep(spec, step, trust, penalty, AIM), solve(step.conic)
    optimum = model.problem.solve(solver="CLARABEL")
    assert solution.objective == pytest.approx(optimum, abs=1e-5)
    assert model.price(binding) > 0.01
    if "scan" in spec:
        # Some samples belong to beams between the listed ones.
        assert not np.isin(step.samples.steers, found.scenario.beams).all()
