"""Patterns that were sampled on axes of their own, turned onto the model's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from conicarray.io.patterns.samples import FieldSamples
from conicarray.pattern.tabulated import TabulatedPatterns
from conicarray.pattern.tabulated.grid import AngleGrid, coverage_of, directions, to_grid, unit_vectors
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

_SAME_AXIS = 1e-6
_RIGHT_ANGLE = 2e-3  # Allows for vectors written to three decimals.
# The share of the peak by which a turned pattern may miss the file's samples.
_MOST_ERROR = 0.01
_FINE_STEP_DEG = 1.0
_FEW_CUTS = 8
_ADVICE = "export it on the model's axes"


def right_handed(first: Sequence[float], second: Sequence[float]) -> Floats | None:
    """Three unit vectors as rows, from the directions of the first two. None unless those are at right angles."""
    pair = np.array([first, second])
    if not (sizes := np.abs(pair).max(axis=1, keepdims=True)).all():
        return None
    u, v = pair / sizes / np.linalg.norm(pair / sizes, axis=1, keepdims=True)
    if abs(u @ v) > _RIGHT_ANGLE:
        return None
    normal = np.cross(u, v) / np.linalg.norm(np.cross(u, v))
    return np.array([u, np.cross(normal, u), normal])


def on_model_axes(samples: FieldSamples, source: str) -> tuple[FieldSamples, float | None]:
    """The pattern, and the share of its peak by which it misses the file's samples. None if it needs no turning."""
    axes = samples.axes
    if axes is None or np.abs(axes - np.eye(3)).max() <= _SAME_AXIS:
        return samples, None
    own = to_grid(samples.theta_deg, samples.phi_deg, samples.field[None], source)
    coverage = coverage_of(own)
    if np.abs(axes[2, :2]).max() <= _SAME_AXIS:
        if not coverage.full_circle or len(own.phi_deg) <= _FEW_CUTS:
            return _about_z(samples, axes), 0.0
        # On the file's own values of φ, which elements that are turned differently then share.
        grids = [(np.sort(own.theta_deg if axes[2, 2] > 0 else 180 - own.theta_deg), own.phi_deg)]
    elif coverage.reaches(180):
        grids = [(own.theta_deg, own.phi_deg)]
    else:
        raise InputError(
            f"{source}: the pattern's z axis is tilted and it covers only {coverage}, which is no range of the "
            f"model's θ and φ; {_ADVICE}, or over the whole sphere"
        )
    if coverage.reaches(180):
        grids.append((np.arange(0, 180.1, _FINE_STEP_DEG), np.arange(0, 360, _FINE_STEP_DEG)))
    given = _interpolated(own, source)
    for theta, phi in grids:
        turned = AngleGrid(theta, phi, _seen_from(given, axes.T, theta, phi)[None])
        back = _seen_from(_interpolated(turned, source), axes, own.theta_deg, own.phi_deg)
        if (error := float(np.abs(back - own.fields[0]).max() / np.abs(own.fields).max())) <= _MOST_ERROR:
            theta, phi = (axis.ravel() for axis in np.meshgrid(theta, phi, indexing="ij"))
            return replace(samples, theta_deg=theta, phi_deg=phi, field=turned.fields.reshape(-1, 2), axes=None), error
    raise InputError(
        f"{source}: turning the pattern onto the model's axes would change it by {error:.0%} of its peak, since it "
        f"has a sharp edge or coarse steps; {_ADVICE}"
    )


def _about_z(samples: FieldSamples, axes: Floats) -> FieldSamples:
    """With z kept or reversed, the samples only get new angles."""
    start_deg, sign = np.degrees(np.arctan2(axes[0, 1], axes[0, 0])), np.sign(axes[2, 2])
    theta, phi = 90 + sign * (samples.theta_deg - 90), start_deg + sign * samples.phi_deg
    return replace(samples, theta_deg=theta, phi_deg=phi, field=sign * samples.field, axes=None)


def _interpolated(grid: AngleGrid, source: str) -> TabulatedPatterns:
    theta, phi, fields = grid
    return TabulatedPatterns(theta, phi, fields[..., 0], fields[..., 1], phase_reference="element", source=source)


def _seen_from(pattern: TabulatedPatterns, axes: Floats, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """The field, shaped (θ, φ, 2), on other axes. The rows of `axes` give those in the pattern's coordinates."""
    x, y, z = (directions(theta_deg, phi_deg).reshape(-1, 3) @ axes).T
    theta, phi = np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))
    vectors = np.einsum("kc,kcx->kx", pattern.far_field(theta, phi)[:, 0], unit_vectors(theta, phi))
    wanted = unit_vectors(theta_deg[:, None], phi_deg) @ axes
    return np.einsum("tpx,tpcx->tpc", vectors.reshape(*wanted.shape[:2], 3), wanted)
