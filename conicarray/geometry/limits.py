"""The limits on where elements stand: checked exactly, and as rows of a step."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from conicarray.geometry.spacing import spacing_rows, tightest_gap
from conicarray.model.design import Design
from conicarray.model.spec import Element, KeepOut, Spec, Zone
from conicarray.parametrization.variables import Parametrization
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.terms.builder import NONNEGATIVE, Block, Rows, rows_of, stacked

# A limit counts as met within this many wavelengths.
LENGTH_SLACK = 1e-9
# Steps keep this far inside a limit, which covers the solver's own error.
_CLEARANCE = 1e-7
# Neighbouring rings stay this far apart in radius, so that they remain distinct rings.
RING_GAP = 0.01


class Wall(NamedTuple):
    """Per element, how far it is inside a limit, and the direction in which that grows.

    A `curved` wall is a circle about the origin that holds the elements in, so its tangent is not a safe bound.
    """

    name: str
    gaps: Floats
    normals: Complexes
    curved: bool = False


class Geometry:
    """`radii` is the radius of each element type's footprint; footprints never overlap."""

    def __init__(self, spec: Spec, on_line: bool):
        self.spec, self.limits, self.on_line = spec, spec.limits, on_line
        self.spacing = spec.limits.min_spacing or 0.0
        moving = spec.synthesis.layout != "fixed" or spec.synthesis.minimize == "elements"
        self.radii = np.array([_footprint(element, spec, on_line, moving) for element in spec.elements])

    def violations(self, design: Design) -> dict[str, float]:
        """The limits that a layout breaks, and by how many wavelengths."""
        found: dict[str, float] = {}
        if self.spacing or self.radii.any():
            radii = self.radii[design.kinds]
            _, gap, first, second = tightest_gap(design.positions, radii, self.spacing)
            overlap = radii[first] + radii[second] > self.spacing
            found["the elements' size" if overlap else "limits.min_spacing"] = -gap
        for wall in self.walls(design.plane, design.kinds):
            found[wall.name] = max(found.get(wall.name, 0.0), -float(wall.gaps.min()))
        return {name: amount for name, amount in found.items() if amount > LENGTH_SLACK}

    def clearances(self, points: Complexes, kinds: Ints) -> Floats:
        """How far each point is inside all the walls; negative if it is not allowed."""
        return np.min([np.full(len(points), np.inf), *(wall.gaps for wall in self.walls(points, kinds))], axis=0)

    def walls(self, points: Complexes, kinds: Ints) -> Iterator[Wall]:
        limits = self.limits
        if limits.max_radius is not None:
            yield from _zone_walls("limits.max_radius", points, Zone(radius=(0.0, limits.max_radius)))
        if limits.box is not None:
            x, y = limits.box[0] / 2, limits.box[1] / 2
            yield from _zone_walls("limits.box", points, Zone(x=(-x, x), y=(-y, y)))
        for index, area in enumerate(limits.keep_out):
            yield _keep_out_wall(f"limits.keep_out[{index}]", points, area)
        for kind, element in enumerate(self.spec.elements):
            zones = [list(_zone_walls(f"elements[{kind}].regions", points, zone)) for zone in element.regions]
            if zones and all(zones):
                # Each element keeps to the zone that it is deepest in.
                own = np.argmax([np.min([wall.gaps for wall in zone], axis=0) for zone in zones], axis=0)
                for number, zone in enumerate(zones):
                    bound = (kinds == kind) & (own == number)
                    yield from (wall._replace(gaps=np.where(bound, wall.gaps, np.inf)) for wall in zone)

    def spacing_rows(self, design: Design, parametrization: Parametrization, reach: Floats) -> Rows:
        """Rows for the pairs that moves within `reach` could bring too close, less those that symmetry repeats."""
        if not (self.spacing or self.radii.any()):
            return rows_of(np.zeros(0))
        layout = (
            design.plane,
            self.radii[design.kinds],
            self.spacing,
            parametrization.move_columns,
            parametrization.moves,
            reach,
        )
        room = 8 * len(design)
        *rows, keys, count = spacing_rows(*layout, room)
        if count >= room:
            *rows, keys, count = spacing_rows(*layout, count + 1)
        if len(parametrization.leaders) == len(design):
            return Rows(*(part[:count] for part in rows))
        order = np.argsort(keys[:count])
        distinct = order[np.diff(keys[order], prepend=-np.inf) > 1e-11]
        return Rows(*(part[distinct] for part in rows))

    def blocks(self, design: Design, parametrization: Parametrization, reach: Floats) -> list[Block]:
        """Every geometric row of a step whose moves stay within `reach`."""
        spacing = self.spacing_rows(design, parametrization, reach)
        blocks = [Block("spacing", NONNEGATIVE, spacing._replace(constants=_usable(spacing.constants)))]
        if parametrization.follows_rings:
            blocks.append(Block("ring_order", NONNEGATIVE, _ring_order(design, parametrization, reach)))
        for wall in self.walls(design.plane, design.kinds):
            near = parametrization.leaders if wall.curved else np.flatnonzero(parametrization.move_columns[:, 0] >= 0)
            near = near[wall.gaps[near] < 1.5 * reach[parametrization.move_columns[near]].max(axis=1, initial=0) + 1e-6]
            name, gaps = wall.name.removeprefix("limits."), _usable(wall.gaps[near])
            if not wall.curved:
                rows = wall_rows(parametrization, near, gaps, wall.normals[near])
                moved = np.abs(rows.coefficients).max(axis=1, initial=0) > 1e-12
                blocks.append(Block(name, NONNEGATIVE, Rows(*(part[moved] for part in rows))))
            else:
                plane = design.plane[near]
                parts = [
                    wall_rows(parametrization, near, (plane / axis).real, np.full(len(near), axis)) for axis in (1, 1j)
                ]
                head = rows_of(np.abs(plane) + gaps)
                name += "" if name == "max_radius" else ".radius"
                blocks.append(Block(name, 3, stacked([head, *parts], interleave=True)))
        return blocks


def rings_are_distinct(design: Design) -> bool:
    """Rings of one radius would pass for one that is unevenly filled. A penalty may leave half of the gap."""
    if design.rings is None:
        return True
    radii = np.abs(design.plane[np.unique(design.rings, return_index=True)[1]])
    return bool((np.diff(np.sort(radii)) > RING_GAP / 2).all())


def wall_rows(parametrization: Parametrization, elements: Ints, gaps: Floats, normals: Complexes) -> Rows:
    return Rows(
        parametrization.move_columns[elements],
        (np.conj(normals)[:, None] * parametrization.moves[elements]).real.copy(),
        gaps,
    )


def _usable(gaps: Floats) -> Floats:
    """The clearance is not demanded of what already stands inside it, since a tight layout could not give it."""
    return np.maximum(gaps - _CLEARANCE, np.minimum(gaps, 0.0))


def _ring_order(design: Design, parametrization: Parametrization, reach: Floats) -> Rows:
    assert design.rings is not None
    first = np.unique(design.rings, return_index=True)[1]
    radii = np.abs(design.plane[first])
    order = np.argsort(radii)
    columns = np.append(-1, parametrization.move_columns[first[order], 0])
    gaps = np.maximum(np.diff(radii[order], prepend=0.0) - RING_GAP, 0.0)
    near = (gaps < 2 * reach.max()) & (np.maximum(columns[1:], columns[:-1]) >= 0)
    return rows_of(gaps[near], (columns[1:][near], 1.0), (columns[:-1][near], -1.0))


def _zone_walls(name: str, points: Complexes, zone: Zone) -> Iterator[Wall]:
    distances = np.abs(points)
    outwards = np.exp(1j * np.angle(points))
    if zone.radius[0] > 0:
        yield Wall(name, distances - zone.radius[0], outwards)
    if zone.radius[1] < math.inf:
        yield Wall(name, zone.radius[1] - distances, -outwards, curved=True)
    for axis, span in ((1 + 0j, zone.x), (1j, zone.y)):
        for sign, edge in zip((1, -1), span, strict=True):
            if math.isfinite(edge):
                yield Wall(name, sign * ((points / axis).real - edge), np.full(len(points), sign * axis))


def _keep_out_wall(name: str, points: Complexes, area: KeepOut) -> Wall:
    """The distance from a convex area is convex, so its tangent is a safe bound."""
    offsets = points - complex(*area.center)
    if area.box is None:
        return Wall(name, np.abs(offsets) - (area.radius or 0.0), np.exp(1j * np.angle(offsets)))
    dx, dy = np.abs(offsets.real) - area.box[0] / 2, np.abs(offsets.imag) - area.box[1] / 2
    at_corner = (dx > 0) & (dy > 0)
    away = np.where(at_corner, np.exp(1j * np.arctan2(dy, dx)), np.where(dx > dy, 1, 1j))
    normals = np.copysign(away.real, offsets.real) + 1j * np.copysign(away.imag, offsets.imag)
    return Wall(name, np.where(at_corner, np.hypot(dx, dy), np.maximum(dx, dy)), normals)


def _footprint(element: Element, spec: Spec, on_line: bool, moving: bool) -> float:
    """Where a layout is given, a coupling solver checks the true outlines; where it may change, discs stand in."""
    if element.radius is not None or spec.coupling is None or not moving:
        return element.radius or 0.0
    if element.vertices is not None:
        sides = 2 * np.abs(element.vertices).max(axis=0)
    else:
        across = element.width or 4 * (element.wire_radius or 0.0)
        along = (element.length or 0.0) + 2 * (element.wire_radius or 0.0)
        axis = element.axis or ("y" if element.model == "dipole" else "x")
        sides = np.array([along if axis == name else across for name in "xy"])
    if spec.coupling.solver == "printed":
        from conicarray.coupling.printed.coverage import MIN_CLEARANCE

        sides = sides + MIN_CLEARANCE + 1e-8
        return float(sides[0] if on_line else np.hypot(*sides)) / 2
    return 1.02 * float(sides[0] if on_line else np.hypot(*sides)) / 2
