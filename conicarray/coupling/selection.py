"""The coupling solver that a spec asks for. A solver's package is loaded only when it is used."""

from conicarray.model.embedded import CouplingSolver
from conicarray.model.spec import Spec


def coupling_solver(spec: Spec) -> CouplingSolver | None:
    coupling, element = spec.coupling, spec.elements[0]
    if coupling is None:
        return None
    if coupling.solver == "wire":
        from conicarray.coupling.wire import WireSolver

        assert element.length is not None and element.wire_radius is not None
        return WireSolver(
            element.length, element.wire_radius, element.axis or "y", coupling.port_ohms, coupling.ground_height
        )
    if coupling.solver == "printed":
        from conicarray.coupling.printed.spec import from_spec

        return from_spec(element, coupling)
    return coupling.solver
