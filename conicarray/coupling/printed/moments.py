"""The method of moments for one element and its neighbours: RWG functions, Galerkin testing, mixed potentials."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from conicarray.coupling.printed.green import layered_table
from conicarray.coupling.printed.kernels import refine_near_pairs
from conicarray.coupling.printed.mesh import TriangleMesh, shared_edges
from conicarray.coupling.printed.outline import cross
from conicarray.coupling.printed.sources import Sources
from conicarray.coupling.printed.stack import Stack
from conicarray.support.arrays import Complexes, Floats

_REACH_MARGIN = 2 * np.pi * 5  # For the size of the elements, and for table nodes past the end.
_COARSE_RULE = np.full((3, 3), 1 / 6) + np.eye(3) / 2


class MomentModel:
    """A meshed element on a stack. The mesh comes in wavelengths; every length kept or taken after is in radians.

    Its neighbours may stand up to `reach` away.
    """

    def __init__(self, mesh: TriangleMesh, stack: Stack, port_ohms: float, reach: float) -> None:
        mesh = mesh.scaled(2 * np.pi)
        self.stack = stack
        self.reach = reach
        self.green = layered_table(stack, reach + _REACH_MARGIN)
        self._corners = corners = np.ascontiguousarray(mesh.nodes[mesh.triangles])
        self.footprint = np.ptp(corners.reshape(-1, 2), axis=0)
        opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        self.areas = cross(opposite[:, 0], opposite[:, 1]) / 2
        self._slopes = np.ascontiguousarray(opposite[..., ::-1] * (-1, 1) / self.areas[:, None, None])
        self._centres = corners.mean(axis=1)
        self._radii = np.linalg.norm(corners - self._centres[:, None], axis=2).max(axis=1)
        self._rules = [_fine_rule(corners, split) for split in (False, True)]
        self.sources = _rwg_sources(mesh)
        field = np.repeat(mesh.port_field, 3, axis=0)
        # Both the reaction with one volt at the port, and the port current of each function.
        self.port = self.sources.weights[0].T @ field[:, 0] + self.sources.weights[1].T @ field[:, 1]
        own = self.reactions(self, np.zeros(2))
        self.loaded = (own + own.T) / 2 + port_ohms * np.outer(self.port, self.port)

    def potentials(self, other: "MomentModel", offset: Floats) -> Complexes:
        """`Sources.potentials`, with the singularity integrated in closed form for near triangles."""
        out = self.sources.potentials(other.sources, self.green, offset)
        itself = not offset.any()
        touching = self._radii[:, None] + other._radii
        near = cdist(self._centres, other._centres + offset) < (2.0 if itself else 1.2) * touching
        pairs, tested = np.ascontiguousarray(np.argwhere(near)), self._rules[itself][0]
        triangles = other._corners, other.areas, other._slopes, *other._rules[itself]
        refine_near_pairs(pairs, tested, *triangles, np.array(offset, float), self.green, out)
        return out

    def reactions(self, other: "MomentModel", offset: Floats) -> Complexes:
        """(B, B′) ohms between the functions of this element (rows) and of `other` at `offset` (columns)."""
        return self.sources.impedances(other.sources, self.potentials(other, offset))


def _rwg_sources(mesh: TriangleMesh) -> Sources:
    """One function for each inner edge, carrying a unit current across it, at three points of each triangle."""
    corners = mesh.nodes[mesh.triangles]
    points = (_COARSE_RULE @ corners).reshape(-1, 2)
    facing = shared_edges(mesh.triangles)
    rows = (facing // 3 * 3)[..., None] + np.arange(3)
    columns = np.broadcast_to(np.arange(len(facing))[:, None, None], rows.shape)
    signs = np.broadcast_to(np.array([[1.0], [-1.0]]), rows.shape)
    arms = points[rows] - corners.reshape(-1, 2)[facing][:, :, None]
    values = (signs * arms[..., 0] / 6, signs * arms[..., 1] / 6, signs / 3)
    shape = (len(points), len(facing))
    return Sources(points, [csr_array((part.ravel(), (rows.ravel(), columns.ravel())), shape) for part in values])


def _fine_rule(corners: Floats, split: bool) -> tuple[Floats, Floats]:
    """Radon's seven points, on each triangle or each of its quarters, in the form `refine_near_pairs` takes."""
    root = np.sqrt(15)
    orbits = [a + (1 - 3 * a) * np.eye(3) for a in ((6 - root) / 21, (6 + root) / 21)]
    barycentric = np.vstack([np.full(3, 1 / 3), *orbits])
    weights = np.repeat([270, 155 - root, 155 + root], [1, 3, 3]) / 1200
    if split:
        quarters = [(np.eye(3) + corner) / 2 for corner in np.eye(3)] + [(1 - np.eye(3)) / 2]
        barycentric, weights = np.vstack([barycentric @ quarter for quarter in quarters]), np.tile(weights / 4, 4)
    return barycentric @ corners, weights[:, None] * (6 * barycentric - 1)
