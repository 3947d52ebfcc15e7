"""Pattern files as one set of embedded patterns."""

import numpy as np

from conicarray.io.patterns.files import Element, Paths, as_list, read_elements
from conicarray.model.units import SPEED_OF_LIGHT
from conicarray.pattern.coverage import SAME_ANGLE_DEG
from conicarray.pattern.tabulated import TabulatedPatterns
from conicarray.pattern.tabulated.arrays import checked_numbers, frequency_index
from conicarray.pattern.tabulated.grid import MAX_SAMPLES, Grid, to_grid
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError

# A feed point need not be exactly the centre that a layout lists.
_SAME_PLACE = 0.1


def read_patterns(
    paths: Paths,
    *,
    frequency_hz: float | None = None,
    phase_reference: str | None = None,
    positions: Floats | None = None,
) -> TabulatedPatterns:
    """Read one pattern for all elements, or one for each in the layout's order, from one file or several.

    `phase_reference` ("element" or "origin") may be left out for a single pattern, and where the format settles it.
    `positions` (N, 3) is the layout in wavelengths at `frequency_hz`; an HFSS index and NEC output bring their own.
    """
    listed = as_list(paths)
    source = listed[0] if len(listed) == 1 else f"{listed[0]} and {len(listed) - 1} more"
    elements = _read_within_limit(listed, source)
    frequency_hz, frequencies_hz = _shared_frequencies(elements, frequency_hz)
    theta, phi, fields = _on_one_grid(elements, frequencies_hz or [None])
    reference = phase_reference or _settled_reference(elements, source)
    return TabulatedPatterns(
        theta,
        phi,
        fields[..., 0] if frequencies_hz else fields[0, ..., 0],
        fields[..., 1] if frequencies_hz else fields[0, ..., 1],
        phase_reference=reference,
        positions=_positions(elements, positions, frequency_hz, reference, source),
        frequencies_hz=frequencies_hz or None,
        frequency_hz=frequency_hz,
        source=source,
        notes=[element.note for element in elements if element.note],
    )


def _read_within_limit(paths: list[str], source: str) -> list[Element]:
    elements, samples = [], 0
    for path in paths:
        found = read_elements(path)
        elements += found
        samples += sum(len(band.field) for element in found for band in element.bands)
        if samples > MAX_SAMPLES:
            raise InputError(f"{source}: more than the limit of {MAX_SAMPLES:,} samples in all")
    return elements


def _frequencies(element: Element) -> list[float]:
    return [band.frequency_hz for band in element.bands if band.frequency_hz]


def _shared_frequencies(elements: list[Element], wanted_hz: float | None) -> tuple[float | None, list[float]]:
    """The frequency to use, and all those that every file has."""
    stated = [element for element in elements if _frequencies(element)]
    if not stated:
        return wanted_hz, []
    first = _frequencies(stated[0])
    chosen = first[frequency_index(first, wanted_hz, stated[0].path)]
    same = all(_frequencies(element) == first for element in elements)
    return wanted_hz or chosen, first if same else [wanted_hz or chosen]


def _on_one_grid(elements: list[Element], frequencies_hz: list[float] | list[None]) -> Grid:
    """The fields are shaped (frequencies, elements, θ, φ, 2)."""
    for band, hertz in enumerate(frequencies_hz):
        for number, element in enumerate(elements):
            samples = element.bands[frequency_index(_frequencies(element), hertz, element.path)]
            theta, phi, field = to_grid(samples.theta_deg, samples.phi_deg, samples.field[None], element.path)
            if band == number == 0:
                shared = Grid(theta, phi, np.empty((len(frequencies_hz), len(elements), *field.shape[1:]), complex))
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


def _settled_reference(elements: list[Element], source: str) -> str:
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
    elements: list[Element], given: Floats | None, frequency_hz: float | None, reference: str, source: str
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


def check_same_places(layout: Floats, own: Floats, source: str) -> None:
    shift = layout - own
    errors = np.linalg.norm(shift - np.median(shift, axis=0), axis=1)  # A common shift changes no pattern.
    if errors.max() > _SAME_PLACE:
        raise InputError(
            f"{source}: element {errors.argmax() + 1} of the layout is {errors.max():.2f} wavelengths from where its "
            "pattern was computed; the layout must list the same positions in the same order"
        )
