"""Antenna-array synthesis by conic optimisation.

Names are loaded on first use, so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from conicarray.support.version import VERSION as __version__

if TYPE_CHECKING:
    from conicarray.api.analyze import analyze
    from conicarray.api.code_book import code_book
    from conicarray.api.formulate import formulate
    from conicarray.api.loop import Loop
    from conicarray.api.objective import Objective
    from conicarray.api.outputs import pattern_db, plot_result, save_result
    from conicarray.api.plots import plot_cut, plot_layout, plot_pattern
    from conicarray.api.recording import Recorder
    from conicarray.api.subproblem import Subproblem
    from conicarray.api.synthesize import synthesize
    from conicarray.api.validation import Validation, validate
    from conicarray.batch.job import JobResult
    from conicarray.batch.running import run_batch
    from conicarray.batch.sweep import Sweep
    from conicarray.conic import ConicProblem, Solution, read_problem, solve, write_problem
    from conicarray.geometry.boundaries import Boundary
    from conicarray.io.code_book import CodeBook
    from conicarray.io.layouts import read_layout
    from conicarray.io.patterns import read_patterns
    from conicarray.io.results import load_result
    from conicarray.io.specs import example_names, load_spec
    from conicarray.model.design import Design
    from conicarray.model.embedded import CouplingSolver, EmbeddedPatterns
    from conicarray.model.json_schema import spec_schema
    from conicarray.model.sources import SourceMap
    from conicarray.model.spec import (
        Array,
        Beam,
        Coupling,
        Cylinder,
        Element,
        Feed,
        Grid,
        KeepOut,
        Layer,
        Limits,
        Line,
        Mask,
        Rings,
        Scan,
        Slope,
        Spec,
        Symmetry,
        Synthesis,
        Tolerances,
        Zone,
    )
    from conicarray.optimizers.run import Progress
    from conicarray.parametrization.excitation import Excitation
    from conicarray.pattern.tabulated import TabulatedPatterns
    from conicarray.report.writing import write_report
    from conicarray.support.errors import InputError
    from conicarray.synthesis.result import Result
    from conicarray.warmup.processes import warm_up

_MODULES = {
    "api.analyze": "analyze",
    "api.code_book": "code_book",
    "api.formulate": "formulate",
    "api.loop": "Loop",
    "api.objective": "Objective",
    "api.outputs": "pattern_db plot_result save_result",
    "api.plots": "plot_cut plot_layout plot_pattern",
    "api.recording": "Recorder",
    "api.subproblem": "Subproblem",
    "api.synthesize": "synthesize",
    "batch.job": "JobResult",
    "batch.running": "run_batch",
    "batch.sweep": "Sweep",
    "api.validation": "Validation validate",
    "conic": "ConicProblem Solution read_problem solve write_problem",
    "geometry.boundaries": "Boundary",
    "io.code_book": "CodeBook",
    "io.layouts": "read_layout",
    "io.patterns": "read_patterns",
    "io.results": "load_result",
    "io.specs": "example_names load_spec",
    "model.design": "Design",
    "model.embedded": "CouplingSolver EmbeddedPatterns",
    "model.json_schema": "spec_schema",
    "model.sources": "SourceMap",
    "model.spec": "Array Beam Coupling Cylinder Element Feed Grid KeepOut Layer Limits Line Mask Rings Scan Slope "
    "Spec Symmetry Synthesis Tolerances Zone",
    "parametrization.excitation": "Excitation",
    "pattern.tabulated": "TabulatedPatterns",
    "report.writing": "write_report",
    "support.errors": "InputError",
    "synthesis.result": "Result",
    "optimizers.run": "Progress",
    "warmup.processes": "warm_up",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'conicarray' has no attribute {name!r}")
    return getattr(import_module(f"conicarray.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
