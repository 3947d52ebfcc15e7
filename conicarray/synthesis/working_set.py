"""Constraint generation: which directions a step constrains."""

import math

import numpy as np

from conicarray.assembly.goal import Goal
from conicarray.assembly.step import Step
from conicarray.pattern.samples import NO_SAMPLES, Samples, joined, uniform_samples
from conicarray.pattern.scenario import Role
from conicarray.pattern.survey import Survey
from conicarray.support.arrays import Floats

# A share of a lobe's width.
_SAME_PEAK = 0.1
# Samples per lobe of the covering grid, and the most per variable.
_COVER, _COVER_PER_VARIABLE = 1.25, 3
_PEAKS_PER_VARIABLE, _LEAST_PEAKS = 3, 20


class WorkingSet:
    """The design's high peaks, the samples that held the last step, and the peaks that spoiled a rejected one."""

    def __init__(self, goal: Goal, width: int):
        self._goal, self._width = goal, width
        self._kept = NO_SAMPLES

    def samples(self, survey: Survey) -> Samples:
        step = survey.scenario.spec.synthesis.grid_step
        return survey.samples if step is not None else joined(self._high_peaks(survey), self._kept)

    def cover(self, survey: Survey) -> None:
        """Add a coarse grid. Free weights could otherwise raise the pattern anywhere between today's peaks."""
        pieces = survey.scenario.pieces
        step = 1 / (_COVER * max(field.diameter for field in survey.fields))
        areas = sum((p.region.high - p.region.low).real * (p.region.high - p.region.low).imag for p in pieces)
        step = max(step, math.sqrt(areas / (_COVER_PER_VARIABLE * self._width + 100)))
        self._kept = joined(self._kept, uniform_samples(survey.scenario, step))

    def restart(self, survey: Survey) -> None:
        """Crowded samples are the usual cause of a solver's failure."""
        self._kept = NO_SAMPLES
        self.cover(survey)

    def hold(self, step: Step, x: Floats, slack: float) -> None:
        """Remember only the samples within `slack` of their bound at the step's solution."""
        self._kept = step.samples.take(step.slacks(x) < slack)

    def add_spoilers(self, trial: Survey, step: Step, x: Floats) -> None:
        """Remember the peaks of a rejected design that stand above what its step promised."""
        columns = step.problem.columns
        promised_level = x[columns["level"].start] * step.level
        promised_excess = x[columns.get("excess", columns["level"]).start] * step.excess
        bars = np.array([promised_level, promised_excess, promised_excess, 0.99])
        heights = _heights(trial, bars)
        spoilers = np.flatnonzero(heights > 1)
        self._kept = joined(self._kept, trial.samples.take(self._highest(trial, heights, spoilers)))

    def forget_near(self, survey: Survey) -> None:
        """After a move, a remembered sample beside a fresh peak says nothing new."""
        if not len(self._kept.points):
            return
        size = _SAME_PEAK / survey.fields[0].diameter
        fresh = np.sort(_cells(survey.samples.points, survey.samples.pieces, size))
        own = _cells(self._kept.points, self._kept.pieces, size)
        kept = self._kept.take(fresh[np.minimum(np.searchsorted(fresh, own), len(fresh) - 1)] != own)
        self._kept = kept

    def _high_peaks(self, survey: Survey) -> Samples:
        excess = survey.excess if self._goal.kind == "margin" else max(survey.excess, 1.0)
        heights = _heights(survey, np.array([survey.peak or 1.0, excess, excess, 1.0]))
        wanted = (survey.roles != Role.MINIMISE) | (self._goal.kind == "peak")
        return survey.samples.take(self._highest(survey, heights, np.flatnonzero(wanted)))

    def _highest(self, survey: Survey, heights: Floats, among: np.ndarray) -> np.ndarray:
        order = among[np.argsort(-heights[among], kind="stable")]
        scenario = survey.scenario
        if len(scenario.beams) > 1 and survey.fields[0].separable and len(order):
            # Beams of one array factor share its lobes, and only the beam that sees a lobe highest needs it.
            table, pieces = scenario.table, survey.samples.pieces[order]
            offsets = (survey.samples.points[order] - table["steer"][pieces]) * np.array(scenario.antenna.ratios)[
                table["frequency"][pieces]
            ]
            if scenario.real_weights:
                offsets = np.where(offsets.imag + 1e-3 * offsets.real < 0, -offsets, offsets)
            kinds = table["index"][pieces] * len(Role) + table["role"][pieces]
            order = order[np.sort(np.unique(_cells(offsets, kinds, 0.05 / survey.fields[0].diameter), True)[1])]
        return order[: int(_PEAKS_PER_VARIABLE * self._width + _LEAST_PEAKS)]


def _heights(survey: Survey, bars: Floats) -> Floats:
    """Each peak against the bar for its role; above 1 is beyond it."""
    return (
        np.where(survey.roles == Role.LOWER, 2 - survey.ratios, survey.ratios) / np.maximum(bars, 1e-30)[survey.roles]
    )


def _cells(points: np.ndarray, labels: np.ndarray, size: float) -> np.ndarray:
    """One integer per label and square of the plane."""
    u, v = np.rint(points.real / size).astype(np.int64), np.rint(points.imag / size).astype(np.int64)
    return (labels * 2_000_003 + u) * 2_000_029 + v
