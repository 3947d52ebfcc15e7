import numpy as np
import pytest
from scipy.spatial import KDTree

from conicarray.coupling.printed import Outline
from conicarray.coupling.printed.mesh import shared_edges, triangulate
from conicarray.coupling.printed.outline import cross
from tests.coupling.printed.cases import BOWTIE, HOOK


def star(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(5, 16)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.9, count)) / count
    vertices = rng.uniform(0.03, 0.25, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return Outline.polygon(vertices[:: rng.choice([-1, 1])].round(rng.choice([3, 12])), rng.choice(["x", "y"]))


def areas(mesh):
    corners = mesh.nodes[mesh.triangles]
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


@pytest.mark.parametrize("outline", [BOWTIE, HOOK, Outline.strip(0.47, 0.002), *map(star, range(20))])
def test_triangles_tile_the_outline_without_cracks(outline):
    mesh, vertices = triangulate(outline, 0.06), outline.vertices
    assert areas(mesh).min() > 0
    assert areas(mesh).sum() == pytest.approx(abs(cross(vertices, np.roll(vertices, 1, axis=0)).sum()) / 2, rel=1e-4)
    corners = mesh.nodes[mesh.triangles]
    facing = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1), axis=2)
    unshared = np.delete(facing.ravel(), shared_edges(mesh.triangles).ravel()).sum()
    assert unshared == pytest.approx(np.linalg.norm(vertices - np.roll(vertices, 1, axis=0), axis=1).sum(), rel=1e-4)


@pytest.mark.parametrize("mirror", [(-1, 1), (1, -1)])
def test_a_bowties_mesh_is_symmetric(mirror):
    mesh = triangulate(BOWTIE, 0.06)
    centres = mesh.nodes[mesh.triangles].mean(axis=1)
    assert KDTree(centres).query(centres * mirror)[0].max() < 1e-9


def test_only_the_arm_through_the_origin_is_driven():
    mesh = triangulate(HOOK, 0.06)
    # One volt along y across an arm 0.04 wide.
    np.testing.assert_allclose(areas(mesh) @ mesh.port_field, [0, 0.04], atol=1e-12)
