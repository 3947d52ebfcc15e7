"""A grounded stack of dielectric layers, as seen by currents on its top face.

Wavenumbers are in units of the free-space one, and impedances in units of the free-space one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from conicarray.coupling.checks import require_between
from conicarray.model.spec import Layer
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

MAX_LAYERS = 16
MAX_PERMITTIVITY = 13.0
MAX_LOSS_TANGENT = 0.2
MIN_TOP_THICKNESS = 0.004  # A nearer image is too sharp for the quadrature over the triangles.
MAX_OPTICAL_THICKNESS = 0.75  # A thicker stack guides leaky waves that the radial tables do not resolve.


@dataclass(frozen=True)
class Stack:
    """Layers from the ground up, with air above."""

    layers: tuple[Layer, ...]

    def __post_init__(self) -> None:
        if not 1 <= len(self.layers) <= MAX_LAYERS:
            raise InputError(f"layers: the printed solver takes 1 to {MAX_LAYERS} layers, not {len(self.layers)}")
        for index, layer in enumerate(self.layers):
            _check_layer(layer, f"layers[{index}]")

    def at(self, frequency_ratio: float) -> "Stack":
        """The stack in wavelengths of another frequency, refused if the method does not hold there."""
        stack = Stack(tuple(replace(layer, thickness=layer.thickness * frequency_ratio) for layer in self.layers))
        where = "" if frequency_ratio == 1 else f" at {frequency_ratio:g} times the design frequency"
        top = stack.layers[-1].thickness
        if top < MIN_TOP_THICKNESS:
            raise InputError(
                f"layers[{len(self.layers) - 1}].thickness: the top layer is {top:.3g} wavelengths thick{where}; "
                f"the printed solver needs at least {MIN_TOP_THICKNESS}"
            )
        if stack.optical_thickness > MAX_OPTICAL_THICKNESS:
            raise InputError(
                f"layers: the stack is {stack.optical_thickness:.3g} dielectric wavelengths thick{where}; "
                f"the printed solver handles up to {MAX_OPTICAL_THICKNESS}"
            )
        return stack

    @property
    def optical_thickness(self) -> float:
        return sum(layer.thickness * math.sqrt(layer.permittivity) for layer in self.layers)

    @property
    def mean_permittivity(self) -> complex:
        """Of the two media that touch the metal: the homogeneous medium with the same singularity."""
        return (1 + self.layers[-1].complex_permittivity) / 2

    @property
    def highest_index(self) -> float:
        return math.sqrt(max(layer.permittivity for layer in self.layers))

    def impedances(self, kz: Complexes) -> tuple[Complexes, Complexes]:
        """(TE, TM) impedances of air and stack in parallel, for plane waves of vertical wavenumber `kz` in air."""
        (te_volts, te_amps), (tm_volts, tm_amps) = self._shorted_lines(kz)
        return te_volts / (te_amps + kz * te_volts), kz * tm_volts / (kz * tm_amps + tm_volts)

    def potentials(self, beta: Complexes) -> Complexes:
        """Spectra of the vector and scalar potentials, stacked first. In free space both are 1/(2√(β² − 1))."""
        te, tm = self.impedances(-1j * np.sqrt(beta**2 - 1 + 0j))
        return np.stack([-1j * te, 1j * (tm - te) / beta**2])

    def surface_waves(self) -> tuple[Floats, Floats]:
        """Propagation constants of the (TE, TM) surface waves, with the losses left out."""
        lossless = Stack(tuple(replace(layer, loss_tangent=0.0) for layer in self.layers))

        def resonance(decay: Floats, polarisation: int) -> Floats:
            volts, amps = lossless._shorted_lines(-1j * np.asarray(decay))[polarisation]
            return (amps - 1j * decay * volts).real if polarisation == 0 else (volts - 1j * decay * amps).imag

        decays = np.linspace(0, math.sqrt(self.highest_index**2 - 1), 400)
        found = []
        for polarisation in (0, 1):
            values = resonance(decays, polarisation)
            brackets = np.flatnonzero(values[:-1] * values[1:] < 0)
            found.append(np.hypot(1, [brentq(resonance, *decays[i : i + 2], args=(polarisation,)) for i in brackets]))
        return found[0], found[1]

    @property
    def slowest_wave(self) -> float:
        """The largest propagation constant that survives far from a source."""
        return float(np.concatenate(self.surface_waves()).max(initial=1.0))

    def _shorted_lines(self, kz_air: Complexes) -> tuple[tuple[Complexes, Complexes], tuple[Complexes, Complexes]]:
        """(voltage, current) atop the TE and TM lines, each scaled by a factor that is real if lossless."""
        te_volts = tm_volts = np.zeros_like(kz_air)
        te_amps = tm_amps = np.ones_like(kz_air)
        for layer in self.layers:
            permittivity = layer.complex_permittivity
            # The tiny term keeps sin(kz d)/kz finite where a wave grazes the layer.
            kz = np.sqrt(permittivity - 1 + kz_air**2 + 1e-200j)
            phase = kz * (2 * np.pi * layer.thickness)
            # Past 30 nepers the layer is opaque, and its cosine and sine would only overflow together.
            phase = phase.real + 1j * np.clip(phase.imag, -30, 30)
            damping = np.exp(-abs(phase.imag))
            cos, sin = np.cos(phase) * damping, np.sin(phase) * (1j * damping)
            over, times = sin / kz, sin * kz
            te_volts, te_amps = cos * te_volts + over * te_amps, cos * te_amps + times * te_volts
            tm_volts, tm_amps = (
                cos * tm_volts + times / permittivity * tm_amps,
                cos * tm_amps + over * permittivity * tm_volts,
            )
        return (te_volts, te_amps), (tm_volts, tm_amps)


def _check_layer(layer: Layer, name: str) -> None:
    if not 0 < layer.thickness < math.inf:
        raise InputError(f"{name}.thickness: must be positive and finite, not {layer.thickness}")
    require_between(f"{name}.permittivity", float(layer.permittivity), 1, MAX_PERMITTIVITY, " in the printed solver")
    require_between(f"{name}.loss_tangent", float(layer.loss_tangent), 0, MAX_LOSS_TANGENT, " in the printed solver")
