"""From the pair of components that a file holds to E_θ and E_φ.

A header such as Copol or Left does not say which unit vectors it means. The samples at a pole do: they are one
direction, so under the right reading they are all one vector.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from conicarray.io.patterns.samples import Basis, FieldSamples
from conicarray.pattern.coverage import SAME_ANGLE_DEG
from conicarray.pattern.tabulated.grid import rotated, unit_vectors
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

# Right- and left-hand components to two linear ones a and b: the hands are (a ∓ jb) / √2.
CIRCULAR_TO_LINEAR = np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)

# Each basis has its usual reading first.
_READINGS: dict[Basis, dict[str, Callable[[Complexes, Floats], Complexes]]] = {
    "Ludwig 3": {"x and y": rotated},
    "co- and cross-polar": {"y": lambda field, phi: rotated(field[:, ::-1], phi), "x": rotated},
    "circular": {
        "θ and φ": lambda field, _: field @ CIRCULAR_TO_LINEAR,
        "Ludwig's x and y": lambda field, phi: rotated(field @ CIRCULAR_TO_LINEAR, phi),
    },
}
# As shares of the peak: a pole weaker than the first is rounding, and one under the second may be a solver's noise.
_AUDIBLE, _STRONG = 1e-4, 0.05
# How far the samples at a pole may scatter, as a share of their size. A wrong reading scatters by about 1.
_ONE_VECTOR = 0.25


def in_spherical(
    patterns: Sequence[FieldSamples], basis: Basis, polarization: str | None, source: str
) -> tuple[list[FieldSamples], str | None]:
    """Patterns of one basis, all read alike, and a note on the reading."""
    readings = list(_READINGS[basis])
    for pattern in patterns:
        readings = _fitting(pattern, readings, source)
    reading, note = readings[0], None
    if basis == "co- and cross-polar":
        reading, reason = _copolar_axis(patterns, readings, polarization, source)
        note = f"the file does not name its co-polar axis; it is taken as Ludwig's {reading}, {reason}"
    elif len(readings) > 1:
        note = (
            f"the circular components are taken to be formed from {reading}, which no sample at a pole confirms; "
            "linear components depend on that"
        )
    convert = _READINGS[basis][reading]
    return [replace(one, field=convert(one.field, one.phi_deg), basis="spherical") for one in patterns], note


def _fitting(pattern: FieldSamples, readings: list[str], source: str) -> list[str]:
    """Those of the readings that the pattern's poles allow."""
    peak, theta = np.abs(pattern.field).max(), np.abs(180 - (180 - pattern.theta_deg) % 360)
    for pole_deg in (0, 180):
        at = np.abs(theta - pole_deg) <= SAME_ANGLE_DEG
        field, phi = pattern.field[at], pattern.phi_deg[at]
        if (strength := np.abs(field).max(initial=0)) <= _AUDIBLE * peak:
            continue
        axes = unit_vectors(pattern.theta_deg[at], phi)
        allowed = [name for name, read in _READINGS[pattern.basis].items() if _one_vector(read(field, phi), axes)]
        # Ideal patterns are often written as a constant, which Ludwig's vectors do not make one vector at the back.
        if not allowed and (pole_deg == 180 or strength < _STRONG * peak):
            continue
        readings = [name for name in readings if name in allowed]
        if not readings:
            cause = "are not defined alike in all the patterns" if allowed else "do not make one vector at θ = 0°"
            raise InputError(
                f"{source}: the {pattern.basis} components {cause}, so their unit vectors are unknown; "
                "export the Theta and Phi components instead"
            )
    return readings


def _one_vector(field: Complexes, axes: Floats) -> bool:
    vectors = np.einsum("kc,kcx->kx", field / np.abs(field).max(), axes)
    return bool(np.linalg.norm(vectors - vectors.mean(axis=0)) <= _ONE_VECTOR * np.linalg.norm(vectors))


def _copolar_axis(
    patterns: Sequence[FieldSamples], axes: list[str], polarization: str | None, source: str
) -> tuple[str, str]:
    """The axis, and the reason for it."""
    if len(axes) == 1:
        return axes[0], "since that makes the samples at θ = 180° one vector"
    if polarization is None:
        return axes[0], "as CST does by default; the total field does not depend on it"
    if polarization not in axes:
        raise InputError(
            f"{source}: the file does not show whether its co-polar axis is x or y, and that decides the hand of "
            f'polarization = "{polarization}"; export the Theta and Phi components, or Left and Right'
        )
    co, cross = np.sum([np.linalg.norm(pattern.field, axis=0) for pattern in patterns], axis=0)
    axis = polarization if co >= cross else axes[1 - axes.index(polarization)]
    return axis, f'which puts the stronger component along polarization = "{polarization}"'
