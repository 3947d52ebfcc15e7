"""The linear model as conic problems: weighted ℓ1, the widest margin, and the mixed-integer choice."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from conicarray.conic import ConicProblem
from conicarray.strategies.selection.model import LinearModel
from conicarray.support.arrays import Bools, Floats


class _Block(NamedTuple):
    """constants + matrix·x, in cones of `size`; 1 is inequalities and 0 is equalities."""

    name: str
    size: int
    matrix: sp.spmatrix | Floats
    constants: Floats | float = 0.0


def l1_problem(model: LinearModel, prices: Floats, expected: Bools) -> ConicProblem:
    """Minimise Σ prices·|share|. The limits on ‖w‖ are those of the choice that is `expected`."""
    count, width = len(prices), model.width + len(prices) * model.signed
    everything = np.ones(model.width, bool)
    q = np.zeros(width)
    q[slice(model.width, None) if model.signed else slice(count)] = prices
    blocks = _model_blocks(model, everything) + _bound_blocks(model, everything, expected, boxed=False)
    if model.signed:
        blocks.append(_magnitudes(model, np.ones(count)))
    return _assembled(blocks, q, _model_columns(model) | {"magnitude": slice(model.width, width)})


def margin_problem(model: LinearModel, chosen: Bools) -> ConicProblem:
    """Minimise the last column, a slack on every head, over the chosen groups. The bounds hold if it is ≤ 0."""
    columns = model.columns(chosen)
    width = int(columns.sum())
    blocks = _model_blocks(model, columns, slack=True) + _bound_blocks(model, columns, chosen, boxed=True)
    blocks.append(_Block("floor", 1, np.eye(1, width + 1, width), 1.0))
    return _assembled(
        blocks, np.eye(1, width + 1, width)[0], {"weight": slice(0, width), "slack": slice(width, width + 1)}
    )


def integer_problem(model: LinearModel) -> ConicProblem:
    """Minimise the cost of the groups whose binary column in "use" is 1. The others have no weight."""
    candidates, everything = model.candidates, np.ones(model.width, bool)
    count = len(candidates)
    if model.problem.weights == "uniform":
        # The bounds do not depend on the weights' scale, so the switches themselves serve as the weights.
        scales = sp.diags(model.units / model.units.mean())
        blocks = [
            block._replace(matrix=sp.csr_matrix(block.matrix) @ scales)
            for block in _model_blocks(model, everything)[1:]
        ]
        # Without a main beam, no elements at all would meet every bound.
        main = np.maximum(model.reference * model.units, 0) > 1e-9 * model.units.max()
        blocks.append(_Block("reference", 1, 1.0 * main[None], -1.0))
        first, columns = 0, {}
    else:
        blocks = _model_blocks(model, everything)
        blocks += _bound_blocks(model, everything, np.ones(count, bool), boxed=False)
        blocks.append(_magnitudes(model, model.upper[: count * model.parts : model.parts])._replace(name="switch"))
        first, columns = model.width, _model_columns(model)
    blocks += _choice_blocks(model, first)
    q, columns = np.append(np.zeros(first), candidates.costs), columns | {"use": slice(first, first + count)}
    return _assembled(blocks, q, columns, integer=range(first, first + count))


def _choice_blocks(model: LinearModel, first: int) -> list[_Block]:
    candidates = model.candidates
    use = sp.eye(len(candidates), first + len(candidates), first, format="csr")
    one, other = np.nonzero(np.triu(candidates.conflicts))
    limits = np.concatenate([-1.0 * candidates.pinned, np.ones(len(candidates))])
    return [_Block("use", 1, sp.vstack([use, -use]), limits), _Block("spacing", 1, -use[one] - use[other], 1.0)]


def _model_columns(model: LinearModel) -> dict[str, slice]:
    weights = len(model.candidates) * model.parts
    caps = weights + (model.norm_column is not None)
    return {"weight": slice(0, weights), "weight_norm": slice(weights, caps), "cap": slice(caps, model.width)}


def _model_blocks(model: LinearModel, columns: Bools, *, slack: bool = False) -> list[_Block]:
    blocks = [_Block("reference", 0, model.reference[None, columns], -1.0)]
    for name, cones in model.blocks.items():
        cones = cones[:, :, columns]
        if slack:
            cones = np.concatenate([cones, np.tile(np.eye(cones.shape[1], 1), (len(cones), 1, 1))], axis=2)
        blocks.append(_Block(name, cones.shape[1], cones.reshape(-1, cones.shape[2])))
    return blocks


def _bound_blocks(model: LinearModel, columns: Bools, chosen: Bools, *, boxed: bool) -> list[_Block]:
    """Without `boxed`, only the bounds that the spec asks for: the signs, and the limit on ‖w‖."""
    lower, upper, unit = model.lower[columns], model.upper_for(chosen)[columns], sp.eye(columns.sum(), format="csr")
    boxed = boxed and model.bound_is_assumed
    below, above = np.flatnonzero((lower == 0) | boxed), np.flatnonzero((upper < model.upper[columns]) | boxed)
    # Rows of order 1, whatever the bound.
    rows = [sp.diags(1 / np.maximum(-lower, 1)) @ unit, sp.diags(-1 / upper) @ unit]
    matrix = sp.vstack([rows[0].tocsr()[below], rows[1].tocsr()[above]])
    return [_Block("bounds", 1, matrix, np.concatenate([1.0 * (lower[below] < 0), np.ones(len(above))]))]


def _magnitudes(model: LinearModel, scales: Floats) -> _Block:
    """|share| ≤ scale × the group's column after the model's own."""
    groups, size = np.arange(len(scales)), 1 + model.parts
    columns = np.c_[model.width + groups, model.parts * groups[:, None] + np.arange(model.parts)]
    entries = np.c_[scales, np.ones((len(groups), model.parts))]
    matrix = sp.csr_matrix((entries.ravel(), (np.arange(columns.size), columns.ravel())))
    if model.parts == 2:
        return _Block("magnitude", size, matrix)
    heads, tails = matrix[::2], matrix[1::2]
    return _Block("magnitude", 1, sp.vstack([heads - tails, heads + tails]) if model.signed else heads - tails)


def _assembled(
    blocks: list[_Block], q: Floats, columns: Mapping[str, slice], integer: Sequence[int] = ()
) -> ConicProblem:
    blocks = sorted((block for block in blocks if block.matrix.shape[0]), key=lambda block: min(block.size, 2))
    matrices, heights = [sp.csr_matrix(block.matrix) for block in blocks], [b.matrix.shape[0] for b in blocks]
    for matrix, height in zip(matrices, heights, strict=True):
        matrix.resize(height, len(q))
    stops, sized = np.cumsum(heights).tolist(), list(zip(blocks, heights, strict=True))
    return ConicProblem(
        q=q,
        A=-sp.vstack(matrices, format="csr").tocsc(),
        b=np.concatenate([np.broadcast_to(block.constants, height) for block, height in sized]),
        zero=sum(height for block, height in sized if block.size == 0),
        nonnegative=sum(height for block, height in sized if block.size == 1),
        second_order=np.array([b.size for b, height in sized if b.size > 1 for _ in range(height // b.size)]),
        integer=np.array(integer),
        rows={block.name: slice(stop - height, stop) for (block, height), stop in zip(sized, stops, strict=True)},
        columns={name: span for name, span in columns.items() if span.stop > span.start},
    )
