"""How the feed network turns a design's weights into each beam's excitation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from conicarray.model.design import Design
from conicarray.pattern.directions import unit_vectors
from conicarray.support.arrays import Complexes, Floats

# In wavelengths: an element this near the middle of the array belongs to neither half.
_ON_AXIS = 1e-6


def difference_axes(differences: Iterable[str | None]) -> Complexes:
    """`Steering.axes`, from each beam's `difference`."""
    return np.array([{"u": 1, "v": 1j, None: 0}[difference] for difference in differences], complex)


@dataclass(frozen=True, eq=False)
class Steering:
    """`beams` are the B listed directions. A subarray is steered as a whole, by the phase at its centre.

    `axes` is 1 or j for a beam that is a difference along u or v, and otherwise 0: the half of the array on one side of
    `center` is then reversed. `by_phase`, the steering phases of the design frequency serve the whole band.
    """

    beams: Complexes
    axes: Complexes
    center: complex = 0j
    by_phase: bool = False

    def is_plain(self, design: Design) -> bool:
        """Every beam is the design's one set of weights behind true time delays."""
        return design.weights.ndim == 1 and not self.axes.any() and not self.is_coarse(design)

    def is_coarse(self, design: Design) -> bool:
        """Some element does not get the very delay that its own position asks for."""
        shared = self.by_phase or design.subarrays is not None
        return shared and bool(self.beams.any() or np.ptp(design.positions[:, 2]))

    def turns(self, design: Design) -> Floats:
        """(N, B): the phase by which steering retards each element at the design frequency, in turns."""
        return self._paths(design, design.subarray_centres)

    def signs(self, design: Design) -> Floats:
        """(N, B). The elements on the dividing line are parted across it, so that the halves stay equal."""
        offsets = (design.subarray_centres[:, :2] @ [1, 1j] - self.center)[:, None] * self.axes.conj()
        return np.where(np.where(np.abs(offsets.real) > _ON_AXIS, offsets.real, offsets.imag) < -_ON_AXIS, -1.0, 1.0)

    def factors(self, design: Design, ratio: float) -> Complexes:
        """(N, B): from the design's weights to those that give each beam's field behind true time delays."""
        if not self.is_coarse(design):
            return self.signs(design) + 0j
        errors = ratio * self._paths(design, design.positions) - self.delay_ratio(ratio) * self.turns(design)
        return self.signs(design) * np.exp(2j * np.pi * errors)

    def delay_ratio(self, ratio: float) -> float:
        """The steering phases at `ratio` times the design frequency, over those at the design frequency."""
        return 1.0 if self.by_phase else ratio

    def excitations(self, design: Design) -> Complexes:
        """(B, N): what each element is driven with at the design frequency, at a largest magnitude of 1 a beam."""
        driven = (design.weight_sets * self.signs(design) * np.exp(-2j * np.pi * self.turns(design))).T
        return driven / np.maximum(np.abs(driven).max(axis=1, keepdims=True), 1e-300)

    def weights_for(self, design: Design, excitations: Complexes) -> Complexes:
        """(N, B): the weights that give these (B, N) excitations."""
        return excitations.T * self.signs(design) * np.exp(2j * np.pi * self.turns(design))

    def _paths(self, design: Design, places: Floats) -> Floats:
        heights, vectors = places[:, 2] - design.positions[0, 2], unit_vectors(self.beams).T
        return places[:, :2] @ vectors[:2] + np.outer(heights, vectors[2])
