"""The solver that a spec's `[[elements]]` and `[coupling]` tables describe."""

from conicarray.coupling.printed.outline import Outline
from conicarray.coupling.printed.solver import PrintedSolver
from conicarray.model.spec import Coupling, Element
from conicarray.support.errors import InputError


def from_spec(elements: tuple[Element, ...], coupling: Coupling) -> PrintedSolver:
    """Lengths must be in design wavelengths already."""
    outlines: list[Outline] = []
    try:
        for element in elements:
            outlines.append(_outline(element))
    except InputError as error:
        raise InputError(f"elements[{len(outlines)}].{error}") from error
    try:
        solver = PrintedSolver(outlines, coupling.layers, coupling.port_ohms, coupling.method)
        solver.stack.at(1.0)
    except InputError as error:
        raise InputError(f"coupling.{error}") from error
    return solver


def _outline(element: Element) -> Outline:
    axis = element.axis or "x"
    if element.model == "polygon":
        return Outline.polygon(element.vertices or (), axis)
    length, width = element.length or 0.0, element.width or 0.0
    if element.model == "strip":
        return Outline.strip(length, width, axis)
    if element.model == "bowtie":
        return Outline.bowtie(length, width, element.feed_width or min(length, width) / 10, axis)
    raise InputError(f'model: the printed solver takes "bowtie", "strip" or "polygon", not {element.model!r}')
