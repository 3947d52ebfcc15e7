"""Runs the gallery's examples, and writes docs/gallery.md and docs/gallery/. Exits with 1 if a run misses its spec."""

import argparse
import io
import math
import os
import sys
import textwrap
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

# It must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from conicarray import Result, Spec, load_spec, plot_cut, plot_layout, plot_pattern, synthesize
from conicarray.io.specs import example_path
from conicarray.support.atomic import atomic_file, write_text

DOCS = Path(__file__).resolve().parents[1] / "docs"
README_EXAMPLE = "satcom-rings-large"
INTRODUCTION = """\
# Gallery

Each job on this page is a bundled example, with its picture, its command and its spec. To start from one, copy it with
`conicarray examples NAME --out mine.toml`. [The spec](spec.md) describes every key.

The left of each picture shows the elements and their weights, and the right shows the pattern in dB against the beam.
λ is the wavelength, θ is the angle from the z axis and φ is the azimuth; u is sin θ cos φ and v is sin θ sin φ. The
*mask* is the set of regions in which the spec bounds or minimises the level. On a map its edges are cyan, a green
circle marks the highest lobe outside the main beam, and a green triangle marks a peak that is off the beam's direction.
On a cut, which is the pattern in one plane, a black line is a bound and a coloured dashed line is the level reached.

`python scripts/make_gallery.py` runs these jobs in a few minutes, and writes this page and its pictures from the
results. It gives each timed search a small, fixed [number of rounds](search.md#replay) so that the run can be
repeated, and the page says where it has done so.
"""


class Exhibit(NamedTuple):
    """`rounds` takes the place of the example's timed search."""

    example: str
    heading: str
    sentences: Callable[[Spec, Result], str]
    draw_pattern: Callable[[Result, Axes], object]
    rounds: int | None = None


def db(level: float) -> str:
    return f"{level:z.1f} dB".replace("-", "−")


def about_base_station(spec: Spec, result: Result) -> str:
    above, below = spec.mask[:2]
    return (
        f"A column of {result.element_count} elements at {spec.frequency} tilts its beam {spec.beams[0].theta_deg:g}° "
        f"down, holds the lobes just above the horizon under {db(above.max_db)}, and fills the nulls towards nearby "
        f"users to {db(below.min_db)}. Within those bounds it reaches a directivity of {result.directivity_dbi:.1f} "
        f"dBi, with a beam {result.beams[0]['beamwidths_deg'][0]:.1f}° wide."
    )


def about_satellite(spec: Spec, result: Result) -> str:
    view_deg = math.degrees(math.asin(spec.mask[0].from_broadside[1]))
    return (
        f"A geostationary satellite needs one spot beam straight down and another {spec.beams[1].theta_deg:g}° off it, "
        f"with every sidelobe within {view_deg:.0f}° of straight down under {db(spec.mask[0].max_db)} against the "
        f"first beam. Asked to use few horns, conicarray meets that with {result.element_count} of them on "
        f"{len(result.rings['counts'])} rings, and the outer beam, shown here, is {db(result.scan_loss_db)} weaker "
        "than the first."
    )


def about_thinned(spec: Spec, result: Result) -> str:
    across, down = spec.array.grid.shape
    return (
        f"Only {result.element_count} places of a {across} × {down} grid get an element, and every element runs at "
        f"full power. The choice of places alone holds all sidelobes to {db(result.peak_sidelobe_db)}."
    )


def about_quantised(spec: Spec, result: Result) -> str:
    return (
        f"A panel of {result.element_count} elements is steered {spec.beams[0].theta_deg:g}° off its axis by "
        f"{spec.feed.phase_bits}-bit phase shifters and attenuators with steps of {spec.feed.attenuator_step_db:g} dB. "
        f"With their settings chosen together, the sidelobes are at {db(result.peak_sidelobe_db)}, where continuous "
        f"controls reach {db(result.feed['unquantised']['peak_sidelobe_db'])}."
    )


def about_monopulse(spec: Spec, result: Result) -> str:
    total, difference = (db(beam["own_peak_sidelobe_db"]) for beam in result.beams)
    return (
        f"A line of {result.element_count} elements forms a sum beam, which finds a target, and a difference beam, "
        f"whose central null tracks it. Each has its own weights, and the sidelobes are at {total} for the sum and "
        f"{difference} for the difference."
    )


def about_cylinder(spec: Spec, result: Result) -> str:
    return (
        f"On a cylinder, {result.element_count} outward-facing elements form one beam, which gives up "
        f"{db(result.eirp_loss_db)} against driving them all at full power. Over the whole sphere beyond "
        f"{spec.mask[0].from_beam_deg[0]:g}° from the beam the highest level is {db(result.peak_sidelobe_db)}, "
        f"{'the proven optimum' if result.status == 'optimal' else 'the best found'}, while a lobe of "
        f"{db(result.highest_lobe_db)} stands nearer in, where the spec sets no bound."
    )


def about_contour(spec: Spec, result: Result) -> str:
    return (
        f"A grid of {result.element_count} elements covers an L-shaped service area, where the level varies by at most "
        f"{db(-spec.mask[0].min_db)}. Outside a border round that area, the highest level is "
        f"{db(result.peak_sidelobe_db)}."
    )


def about_microphones(spec: Spec, result: Result) -> str:
    return (
        f"On a disc {2 * spec.limits.max_radius:g} {spec.length_unit} across, {result.element_count} equally weighted "
        f"microphones are placed to listen in any direction within {spec.scan.theta_max_deg:g}° of the axis, from "
        f"{spec.frequencies[0]} to {spec.frequencies[-1]}. The highest sidelobe of any of those beams is "
        f"{db(result.highest_lobe_db)}, and the picture shows the beam along the axis at {spec.frequencies[-1]}."
    )


def about_dipoles(spec: Spec, result: Result) -> str:
    beam = result.beams[0]
    return (
        f"The positions and weights of {result.element_count} wire dipoles are chosen together, and the coupling "
        f"between them is solved again as they move. The sidelobes are at {db(result.peak_sidelobe_db)} on one side "
        f"and {db(beam['own_peak_sidelobe_db'])} on the other, and with every dipole driven, the worst port "
        f"reflects {db(beam['worst_active_reflection_db'])}."
    )


def draw_map(result: Result, axes: Axes) -> None:
    plot_pattern(result, ax=axes, coordinates="uv")


def draw_sphere(result: Result, axes: Axes) -> None:
    plot_pattern(result, ax=axes)


def draw_earth(result: Result, axes: Axes) -> None:
    plot_pattern(result, ax=axes, beam=1, floor_db=-35)
    axes.set(xlim=(-9, 9), ylim=(-9, 9))


def draw_highest_frequency(result: Result, axes: Axes) -> None:
    plot_pattern(result, ax=axes, beam=len(result.beams) - 1, coordinates="uv", floor_db=-25)


def draw_cuts(result: Result, axes: Axes) -> None:
    for index, beam in enumerate(result.beams):
        plot_cut(result, ax=axes, beam=index, label=beam["name"] or "pattern", linewidth=1.1)


EXHIBITS = (
    Exhibit("base-station", "A base-station column", about_base_station, draw_cuts),
    Exhibit("satcom-rings-large", "Satellite spot beams from rings of horns", about_satellite, draw_earth),
    Exhibit("keep-512-of-1024", "A thinned radar face", about_thinned, draw_map, rounds=6),
    Exhibit("feed-bits-16x16", "A phased array with coarse controls", about_quantised, draw_map, rounds=2),
    Exhibit("feed-monopulse-32", "Monopulse sum and difference beams", about_monopulse, draw_cuts),
    Exhibit("shape-cylinder-96", "A conformal cylinder", about_cylinder, draw_sphere),
    Exhibit("shape-contour-16x16", "A contoured beam", about_contour, draw_map, rounds=0),
    Exhibit("microphones", "An acoustic camera", about_microphones, draw_highest_frequency, rounds=40),
    Exhibit("dipoles-21", "Coupled dipoles", about_dipoles, draw_cuts),
)


def run_example(example: str, rounds: int | None) -> Result:
    spec = load_spec(example)
    result = synthesize(replace(spec, synthesis=replace(spec.synthesis, search_rounds=rounds)))
    print(f"{example}: {result.status}: {result.message}", flush=True)
    return result


def picture(result: Result, draw_pattern: Callable[[Result, Axes], object], size: tuple[float, float]) -> Figure:
    """`size` is in inches."""
    figure = Figure(figsize=size, dpi=100, layout="constrained")
    widths = (2, 3) if draw_pattern in (draw_cuts, draw_sphere) else (1, 1)
    left, right = figure.add_gridspec(1, 2, width_ratios=widths, wspace=0.08)
    plot_layout(result, ax=figure.add_subplot(left, projection=None if result.normals is None else "3d"))
    draw_pattern(result, figure.add_subplot(right))
    return figure


def save_small(figure: Figure, name: str) -> None:
    """With a palette, which takes far fewer bytes than full colour."""
    full = io.BytesIO()
    figure.savefig(full, format="png", bbox_inches="tight")
    # This method keeps the few pixels of a thin cyan or green line, which a median cut would merge away.
    small = Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    with atomic_file(DOCS / "gallery" / f"{name}.png") as file:
        small.save(file, format="png", optimize=True)


def section(exhibit: Exhibit, result: Result) -> str:
    name, spec = exhibit.example, load_spec(exhibit.example)
    prose = [exhibit.sentences(spec, result)]
    if not result.ok:
        prose.insert(0, f"**This run missed its spec, with the status `{result.status}`.** {result.message}")
    if exhibit.rounds is not None:
        prose.append(
            f"The picture and the figures are from this spec with `search_rounds = {exhibit.rounds}` added under "
            f"`[synthesis]`. The command searches for {spec.synthesis.search_s:g} s instead, so its design may differ."
        )
    blocks = [
        f"## {exhibit.heading}",
        f"![The layout and the pattern of {name}](gallery/{name}.png)",
        *(textwrap.fill(paragraph, 120, break_on_hyphens=False) for paragraph in prose),
        f"```sh\nconicarray run {name} --out out\n```",
        f"```toml\n{example_path(name).read_text(encoding='utf-8')}```",
    ]
    return "\n\n".join(blocks) + "\n"


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    sections, missed = [], []
    for exhibit in EXHIBITS:
        result = run_example(exhibit.example, exhibit.rounds)
        save_small(picture(result, exhibit.draw_pattern, (10, 4)), exhibit.example)
        if exhibit.example == README_EXAMPLE:
            save_small(picture(result, exhibit.draw_pattern, (7.4, 2.8)), "readme")
        sections.append(section(exhibit, result))
        if not result.ok:
            missed.append(exhibit.example)
    write_text(DOCS / "gallery.md", "\n".join([INTRODUCTION, *sections]))
    if missed:
        print(f"These runs missed their specs: {', '.join(missed)}", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
