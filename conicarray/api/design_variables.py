"""Each element's position and weight as affine functions of a step's variables.

The loop rescales the weights as it likes, so callers get them on a scale that means something: a mean of 1.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from conicarray.conic import ConicProblem, add_equalities, add_variables
from conicarray.model.design import Design
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.field import Field
from conicarray.problem import Problem
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

DESIGN_COLUMNS = ("x", "y", "weight_re", "weight_im")
_MEAN = "mean_weight"
# A mean this far below the rms weight is rounding error.
_NO_MEAN = 1e-9


def mean_factors(problem: Problem, field: Field) -> Complexes:
    """The mean weight is this times the weights. Each element counts by its field in the first beam's direction."""
    gains = field.gains(np.array(problem.scenario.beams[:1]), problem.scenario.channel)[field.groups, :, 0]
    gains = gains[:, np.abs(gains).sum(axis=0).argmax()]
    factors = gains * np.exp(-1j * np.angle(gains.sum())) / max(np.abs(gains).sum(), 1e-300)
    return factors if problem.weights == "complex" else factors.real + 0j


def mean_weight(problem: Problem, field: Field) -> complex:
    """1 for equal weights, which stay as they are, and where the mean vanishes."""
    weights = field.design.weights
    mean = complex(mean_factors(problem, field) @ weights)
    return mean if problem.weights != "uniform" and abs(mean) > _NO_MEAN * np.abs(weights).max() else 1 + 0j


def normalised(problem: Problem, field: Field) -> Design:
    return replace(field.design, weights=field.design.weights / mean_weight(problem, field))


def design_values(problem: Problem, field: Field) -> Floats:
    """The values of `DESIGN_COLUMNS`, one block after another."""
    design = normalised(problem, field)
    return np.concatenate([design.positions[:, 0], design.positions[:, 1], design.weights.real, design.weights.imag])


def with_fixed_phase(
    conic: ConicProblem, problem: Problem, field: Field, parametrization: Parametrization
) -> ConicProblem:
    """No bound of a spec sees the common phase of complex weights. This row keeps that of their mean as it is."""
    if parametrization.weight_parts < 2:
        return conic
    return add_equalities(conic, "phase", {"weight": _mean_row(problem, field, parametrization).imag})


def with_design_map(
    conic: ConicProblem, problem: Problem, field: Field, parametrization: Parametrization
) -> tuple[ConicProblem, sp.csr_matrix, Floats]:
    """The problem with the mean weight as a variable, and M and c such that `DESIGN_COLUMNS` are M·x + c.

    That is exact while the mean stays at 1, as it does unless the beam is shaped or the patterns differ.
    """
    design, count = normalised(problem, field), len(field.design)
    if parametrization.weight_parts:
        if abs(mean_factors(problem, field) @ design.weights - 1) > 1e-3:
            raise InputError(
                "constraint: the weights have no scale, since they put a null in the first beam's direction"
            )
        conic = add_variables(with_fixed_phase(conic, problem, field, parametrization), _MEAN, 1)
        conic = add_equalities(conic, _MEAN, {"weight": _mean_row(problem, field, parametrization).real, _MEAN: [-1.0]})
    shape, moving = (count, len(conic.q)), parametrization.move_columns >= 0
    moves = sp.csr_matrix(
        (parametrization.moves[moving], (np.nonzero(moving)[0], parametrization.move_columns[moving])), shape
    )
    weights = _weight_map(problem, field, parametrization, len(conic.q))
    if parametrization.weight_parts:
        # w / mean, to first order about a mean of 1.
        weights -= sp.csr_matrix((design.weights, (np.arange(count), np.full(count, shape[1] - 1))), shape)
    matrix = sp.vstack([moves.real, moves.imag, weights.real, weights.imag], format="csr")
    return conic, matrix, design_values(problem, field)


def _weight_map(problem: Problem, field: Field, parametrization: Parametrization, width: int) -> sp.csr_matrix:
    """The weights over their present mean."""
    count, parts = len(field.design), parametrization.weight_parts
    entries = np.tile(np.array([1, 1j])[:parts] / mean_weight(problem, field), count)
    places = np.repeat(np.arange(count), parts), parametrization.columns[:, 2 : 2 + parts].ravel()
    return sp.csr_matrix((entries, places), (count, width))


def _mean_row(problem: Problem, field: Field, parametrization: Parametrization) -> Complexes:
    return (mean_factors(problem, field) @ _weight_map(problem, field, parametrization, parametrization.width))[
        parametrization.move_count :
    ]
