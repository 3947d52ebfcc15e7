"""Each element's position and weight as affine functions of a step's variables.

The loop rescales the weights as it likes, so callers get them on a scale that means something: a mean of 1.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from conicarray.assembly.freedom import Freedom
from conicarray.conic import ConicProblem, add_equalities, add_variables
from conicarray.model.design import Design
from conicarray.pattern.field import Field
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError
from conicarray.synthesis.task import Task

DESIGN_COLUMNS = ("x", "y", "weight_re", "weight_im")
_MEAN = "mean_weight"
# A mean this far below the rms weight is rounding error.
_NO_MEAN = 1e-9


def mean_factors(task: Task, field: Field) -> Complexes:
    """The mean weight is this times the weights. Each element counts by its field in the first beam's direction."""
    gains = field.gains(np.array(task.scenario.beams[:1]), task.scenario.channel)[field.groups, :, 0]
    gains = gains[:, np.abs(gains).sum(axis=0).argmax()]
    factors = gains * np.exp(-1j * np.angle(gains.sum())) / max(np.abs(gains).sum(), 1e-300)
    return factors if task.weights == "complex" else factors.real + 0j


def mean_weight(task: Task, field: Field) -> complex:
    """1 for equal weights, which stay as they are, and where the mean vanishes."""
    weights = field.design.weights
    mean = complex(mean_factors(task, field) @ weights)
    return mean if task.weights != "uniform" and abs(mean) > _NO_MEAN * np.abs(weights).max() else 1 + 0j


def normalised(task: Task, field: Field) -> Design:
    return replace(field.design, weights=field.design.weights / mean_weight(task, field))


def design_values(task: Task, field: Field) -> Floats:
    """The values of `DESIGN_COLUMNS`, one block after another."""
    design = normalised(task, field)
    return np.concatenate([design.positions[:, 0], design.positions[:, 1], design.weights.real, design.weights.imag])


def with_fixed_phase(problem: ConicProblem, task: Task, field: Field, freedom: Freedom) -> ConicProblem:
    """No bound of a spec sees the common phase of complex weights. This row keeps that of their mean as it is."""
    if freedom.weight_parts < 2:
        return problem
    return add_equalities(problem, "phase", {"weight": _mean_row(task, field, freedom).imag})


def with_design_map(
    problem: ConicProblem, task: Task, field: Field, freedom: Freedom
) -> tuple[ConicProblem, sp.csr_matrix, Floats]:
    """The problem with the mean weight as a variable, and M and c such that `DESIGN_COLUMNS` are M·x + c.

    That is exact while the mean stays at 1, as it does unless the beam is shaped or the patterns differ.
    """
    design, count = normalised(task, field), len(field.design)
    if freedom.weight_parts:
        if abs(mean_factors(task, field) @ design.weights - 1) > 1e-3:
            raise InputError(
                "constraint: the weights have no scale, since they put a null in the first beam's direction"
            )
        problem = add_variables(with_fixed_phase(problem, task, field, freedom), _MEAN, 1)
        problem = add_equalities(problem, _MEAN, {"weight": _mean_row(task, field, freedom).real, _MEAN: [-1.0]})
    shape, moving = (count, len(problem.q)), freedom.move_columns >= 0
    moves = sp.csr_matrix((freedom.moves[moving], (np.nonzero(moving)[0], freedom.move_columns[moving])), shape)
    weights = _weight_map(task, field, freedom, len(problem.q))
    if freedom.weight_parts:
        # w / mean, to first order about a mean of 1.
        weights -= sp.csr_matrix((design.weights, (np.arange(count), np.full(count, shape[1] - 1))), shape)
    matrix = sp.vstack([moves.real, moves.imag, weights.real, weights.imag], format="csr")
    return problem, matrix, design_values(task, field)


def _weight_map(task: Task, field: Field, freedom: Freedom, width: int) -> sp.csr_matrix:
    """The weights over their present mean."""
    count, parts = len(field.design), freedom.weight_parts
    entries = np.tile(np.array([1, 1j])[:parts] / mean_weight(task, field), count)
    places = np.repeat(np.arange(count), parts), freedom.columns[:, 2 : 2 + parts].ravel()
    return sp.csr_matrix((entries, places), (count, width))


def _mean_row(task: Task, field: Field, freedom: Freedom) -> Complexes:
    return (mean_factors(task, field) @ _weight_map(task, field, freedom, freedom.width))[freedom.move_count :]
