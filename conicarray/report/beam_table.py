"""A row for each of a run's beams at each frequency."""

from typing import Any

from conicarray.report.views import SECTOR, BeamViews
from conicarray.report.wording import direction, frequency_text
from conicarray.synthesis.result import Result

_FIGURES = {
    "θ (°)": lambda beam: beam["theta_deg"],
    "φ (°)": lambda beam: beam["phi_deg"],
    "Sidelobes (dB)": lambda beam: beam["own_peak_sidelobe_db"],
    "Highest lobe (dB)": lambda beam: (beam.get("highest_lobe") or {}).get("level_db"),
    "Null (dB)": lambda beam: beam.get("null_depth_db"),
    "Width in scan (°)": lambda beam: beam["beamwidths_deg"][0],
    "Width across (°)": lambda beam: beam["beamwidths_deg"][1],
    "Directivity (dBi)": lambda beam: beam["directivity_dbi"],
    "Realized gain (dBi)": lambda beam: beam.get("realized_gain_dbi"),
    "Scan loss (dB)": lambda beam: beam["scan_loss_db"],
}


def beam_table(result: Result, views: BeamViews) -> dict[str, Any]:
    """`choices` go with the rows: the key of each one's view, and the words for it in the page's two menus."""
    count, listed = len(result.excitations), {str(number): beam for number, beam in enumerate(result.beams)}
    beams = ({SECTOR: result.worst_beam or {}} if SECTOR in views.drawn else {}) | listed
    rows, choices = [], []
    for key, beam in beams.items():
        number = None if key == SECTOR else int(key) % count + 1
        name = "Worst of the sector" if number is None else f"{number}: {beam.get('name') or ''}".removesuffix(": ")
        band = frequency_text(result.spec, beam["frequency_ratio"])
        figures = [None if (value := read(beam)) is None else round(value, 2) for read in _FIGURES.values()]
        rows.append([name, band if len(result.beams) > count else None, *figures])
        label = f"{name} ({direction(beam['theta_deg'], beam['phi_deg'])})"
        is_worst = len(beams) > 1 and beam == result.worst_beam
        choices.append({"key": key, "beam": label, "frequency": band, "worst": is_worst})
    columns = [{"name": "Beam"}, {"name": "Frequency"}, *({"name": name, "decimals": 2} for name in _FIGURES)]
    return {"columns": columns, "rows": rows, "choices": choices}
