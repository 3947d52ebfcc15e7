"""What goes to a worker, what comes back, and what the caller sees."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from conicarray.model.spec import Spec
from conicarray.support.errors import InputError
from conicarray.support.version import VERSION

if TYPE_CHECKING:
    from conicarray.synthesis.result import Result

# The statuses of jobs that gave no design. The others are those of a result.
INVALID, CRASHED, TIMED_OUT, ERROR, PENDING = "invalid", "crashed", "timed_out", "error", "pending"
SUCCESSES = ("optimal", "converged")
PICTURE = "design.png"

# The summary's figures, each with its better direction: -1 for less, 1 for more.
FIGURES = {
    "element_count": -1,
    "peak_sidelobe_db": -1,
    "mean_sidelobe_db": -1,
    "mask_margin_db": 1,
    "directivity_dbi": 1,
    "scan_loss_db": -1,
    "eirp_loss_db": -1,
    "taper_loss_db": -1,
    "min_spacing": 1,
    "radius": -1,
    "cost": -1,
    "lower_bound": 1,
    "seconds": -1,
    "beamwidth_deg": -1,
    "beamwidth_across_deg": -1,
    "highest_lobe_db": -1,
}
# These columns come after all the others, so that no older column moves.
LATER_FIGURES = ("beamwidth_deg", "beamwidth_across_deg", "highest_lobe_db")


def figures_of(result: Mapping[str, Any]) -> dict[str, float | None]:
    """The summary's figures, from the content of a result.json, which may be older than some of them."""
    derived = {"seconds": result["timings"]["total_s"]}
    for plane, name in enumerate(("beamwidth_deg", "beamwidth_across_deg")):
        derived[name] = max(filter(None, (beam["beamwidths_deg"][plane] for beam in result["beams"])), default=None)
    return {name: derived.get(name, result.get(name)) for name in FIGURES}


@dataclass(frozen=True)
class JobOutcome:
    """`files` is the content of the job's folder, by name. There are none without a design."""

    status: str
    message: str
    figures: dict[str, float | None] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Job:
    """`inputs` holds the input files for a worker that may not see them. `finished` lacks only its picture."""

    spec: Spec
    picture: bool = False
    inputs: dict[str, bytes] = field(default_factory=dict, repr=False)
    finished: JobOutcome | None = None
    version: str = field(default_factory=lambda: VERSION)


@dataclass(frozen=True, kw_only=True)
class JobResult:
    """A row of summary.csv. `values` are the swept ones. `folder` is None if the job gave no design.

    `index` is the job's place in the batch, from 0. `resumed` says that an earlier run had finished it.
    """

    index: int
    name: str
    status: str
    message: str
    values: dict[str, Any]
    figures: dict[str, float | None]
    folder: Path | None
    resumed: bool

    @property
    def ok(self) -> bool:
        """The design meets its spec, and the run was not cut short."""
        return self.status in SUCCESSES

    def load(self) -> "Result":
        """The whole result, with the design, from the job's folder."""
        from conicarray.io.results import load_result

        if self.folder is None:
            raise InputError(f"{self.name}: has no design: {self.status}: {self.message}")
        return load_result(self.folder)
