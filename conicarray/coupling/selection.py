"""The coupling solver that a spec asks for. A solver's package is loaded only when it is used."""

from conicarray.model.embedded import CouplingSolver
from conicarray.model.spec import Spec


def coupling_solver(spec: Spec) -> CouplingSolver | None:
    coupling = spec.coupling
    if coupling is None:
        return None
    if coupling.solver == "wire":
        from conicarray.coupling.wire import WireSolver

        dipoles = [(element.length, element.wire_radius, element.axis or "y") for element in spec.elements]
        lengths, radii, axes = zip(*dipoles, strict=True)
        return WireSolver(lengths, radii, axes, coupling.port_ohms, coupling.ground_height)
    if coupling.solver == "printed":
        from conicarray.coupling.printed.spec import from_spec

        return from_spec(spec.elements, coupling)
    return coupling.solver
