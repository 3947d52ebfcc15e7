"""Pattern files as one set of embedded patterns."""

import numpy as np

from conicarray.io.patterns.axes import on_model_axes
from conicarray.io.patterns.bases import in_spherical
from conicarray.io.patterns.files import ElementFile, Paths, as_list, read_elements
from conicarray.io.patterns.origins import apply_origins, check_same_places
from conicarray.io.patterns.samples import Bands, FieldSamples
from conicarray.model.units import SPEED_OF_LIGHT
from conicarray.pattern.coverage import SAME_ANGLE_DEG
from conicarray.pattern.tabulated import TabulatedPatterns
from conicarray.pattern.tabulated.arrays import checked_numbers, frequency_index
from conicarray.pattern.tabulated.grid import MAX_SAMPLES, AngleGrid, to_grid
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError, suggestion

_POLARIZATIONS = ("x", "y", "rhcp", "lhcp")


def read_patterns(
    paths: Paths,
    *,
    frequency_hz: float | None = None,
    phase_reference: str | None = None,
    positions: Floats | None = None,
    polarization: str | None = None,
) -> TabulatedPatterns:
    """Read one pattern for all elements, or one for each in the layout's order, from one file or several.

    `phase_reference` ("element" or "origin") may be left out for a single pattern, and where the format settles it.
    `positions` (N, 3) is the layout in wavelengths at `frequency_hz`; an HFSS index and NEC output bring their own.
    `polarization` is the spec's. It settles the axis of a co- and cross-polar export whose samples leave that open.
    """
    listed = as_list(paths)
    source = listed[0] if len(listed) == 1 else f"{listed[0]} and {len(listed) - 1} more"
    if polarization not in (None, *_POLARIZATIONS):
        raise InputError(f"unknown polarization {polarization!r}; {suggestion(str(polarization), _POLARIZATIONS)}")
    elements = _read_within_limit(listed, source)
    notes = [element.note for element in elements if element.note]
    frequency_hz, frequencies_hz = _shared_frequencies(elements, frequency_hz)
    bands = [
        [element.bands[frequency_index(_frequencies(element), hertz, element.path)] for element in elements]
        for hertz in frequencies_hz or (None,)
    ]
    bands = _turned(_spherical(bands, polarization, source, notes), elements, source, notes)
    grid = _on_one_grid(bands, elements)
    reference = phase_reference or _settled_reference(elements, source)
    positions = _positions(elements, positions, frequency_hz, reference, source)
    # CST measures from the antenna's own frame, which serves a lone pattern as its element's place.
    from_elements = reference == "element" and (phase_reference or elements[0].path.lower().endswith(".ffs"))
    layout = positions if from_elements or reference == "origin" else None
    notes += apply_origins(grid, bands, layout, frequency_hz, source, from_elements=bool(from_elements))
    theta, phi, fields = grid
    return TabulatedPatterns(
        theta,
        phi,
        fields[..., 0] if frequencies_hz else fields[0, ..., 0],
        fields[..., 1] if frequencies_hz else fields[0, ..., 1],
        phase_reference=reference,
        positions=positions,
        frequencies_hz=frequencies_hz or None,
        frequency_hz=frequency_hz,
        source=source,
        notes=notes,
    )


def _read_within_limit(paths: list[str], source: str) -> list[ElementFile]:
    elements, samples = [], 0
    for path in paths:
        found = read_elements(path)
        elements += found
        samples += sum(len(band.field) for element in found for band in element.bands)
        _check_count(samples, source)
    return elements


def _check_count(samples: int, source: str) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"{source}: more than the limit of {MAX_SAMPLES:,} samples in all")


def _frequencies(element: ElementFile) -> list[float]:
    return [band.frequency_hz for band in element.bands if band.frequency_hz]


def _shared_frequencies(elements: list[ElementFile], wanted_hz: float | None) -> tuple[float | None, list[float]]:
    """The frequency to use, and all those that every file has."""
    stated = [element for element in elements if _frequencies(element)]
    if not stated:
        return wanted_hz, []
    first = _frequencies(stated[0])
    chosen = first[frequency_index(first, wanted_hz, stated[0].path)]
    same = all(_frequencies(element) == first for element in elements)
    return wanted_hz or chosen, first if same else [wanted_hz or chosen]


def _spherical(bands: Bands, polarization: str | None, source: str, notes: list[str]) -> Bands:
    patterns = [samples for band in bands for samples in band]
    converted: dict[FieldSamples, FieldSamples] = {}
    for basis in sorted({samples.basis for samples in patterns if samples.basis != "spherical"}):
        alike = [samples for samples in patterns if samples.basis == basis]
        spherical, note = in_spherical(alike, basis, polarization, source)
        converted.update(zip(alike, spherical, strict=True))
        notes += [f"{source}: {note}"] if note else []
    return [[converted.get(samples, samples) for samples in band] for band in bands]


def _turned(bands: Bands, elements: list[ElementFile], source: str, notes: list[str]) -> Bands:
    turned, errors, count = [], [], 0
    for band in bands:
        turned.append(list(band))
        for number, element in enumerate(elements):
            turned[-1][number], error = on_model_axes(band[number], element.path)
            errors += [] if error is None else [error]
            count += len(turned[-1][number].field)  # A turned pattern may need a finer grid.
            _check_count(count, source)
    if errors:
        within = f"; the file's samples are reproduced to {max(errors):.0e} of the peak" * (max(errors) > 1e-9)
        notes.append(f"{source}: the pattern is turned from the file's axes onto the model's{within}")
    return turned


def _on_one_grid(bands: Bands, elements: list[ElementFile]) -> AngleGrid:
    """The fields are shaped (frequencies, elements, θ, φ, 2)."""
    for band, patterns in enumerate(bands):
        for number, (element, samples) in enumerate(zip(elements, patterns, strict=True)):
            theta, phi, field = to_grid(samples.theta_deg, samples.phi_deg, samples.field[None], element.path)
            if band == number == 0:
                shared = AngleGrid(theta, phi, np.empty((len(bands), len(elements), *field.shape[1:]), complex))
            if not (_same_angles(theta, shared.theta_deg) and _same_angles(phi, shared.phi_deg)):
                raise InputError(
                    f"{element.path}: pattern {number + 1} is sampled at other angles ({len(theta)} × {len(phi)}) than "
                    f"the first ({len(shared.theta_deg)} × {len(shared.phi_deg)}); export them alike, "
                    "or choose one pattern of a file as FILE#1"
                )
            shared.fields[band, number] = field[0]
    return shared


def _same_angles(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and bool(np.abs(first - second).max() <= SAME_ANGLE_DEG)


def _settled_reference(elements: list[ElementFile], source: str) -> str:
    references = {element.phase_reference for element in elements}
    if len(elements) == 1 and (None in references or elements[0].bands[0].position_m is None):
        return "element"
    if len(references) == 1 and (reference := references.pop()):
        return reference
    raise InputError(
        f'{source}: {len(elements)} patterns need a phase_reference: "origin" if they were exported in the array\'s '
        'coordinates, "element" if each has its position\'s phase removed'
    )


def _positions(
    elements: list[ElementFile], given: Floats | None, frequency_hz: float | None, reference: str, source: str
) -> Floats | None:
    """The layout's positions, checked against the files' own; or the files' own if the layout has none for them."""
    stated = [element.bands[0].position_m for element in elements]
    if frequency_hz is None or any(position is None for position in stated):
        return given
    own = np.array(stated) * (frequency_hz / SPEED_OF_LIGHT)
    if given is None or (len(own) == 1 and reference == "origin"):
        return own
    layout = checked_numbers(given, float, "positions", source)
    if layout.shape != own.shape:
        return layout
    check_same_places(layout, own, source)
    return layout - (layout - own).mean(axis=0)
