"""The report of a bench: the performance profile, the summary and every run."""

import re
from collections import Counter
from dataclasses import fields
from pathlib import Path
from typing import Any

from conicarray.bench.record import FORMAT_VERSION, UNREADABLE, Run
from conicarray.bench.scoring import groups, summary_rows, summary_table
from conicarray.plot.profile import performance_ratios, profile_steps
from conicarray.report.markup import Markup, joined, notices, table, tag
from conicarray.report.page import Page, filled
from conicarray.report.saved_rows import latest, saved_rows
from conicarray.report.wording import counted
from conicarray.support.errors import InputError, file_errors

RESULTS, _SUMMARY = "results.csv", "summary.md"
_TEXTS = ("problem", "solver", "status", "solved", "message")
_COLUMNS = [field.name for field in fields(Run) if field.name not in ("format", "cpu_seconds", "message")] + ["message"]


def bench_page(folder: Path) -> Page:
    runs = _runs(latest(folder / RESULTS))
    solvers, counts = list(dict.fromkeys(run.solver for run in runs)), Counter(run.problem for run in runs)
    # A bench that was cut short has a problem that only some solvers have tried.
    compared = [run for run in runs if counts[run.problem] == len(solvers)]
    summary, warnings = _summary(latest(folder / _SUMMARY), runs), []
    if not summary:
        warnings.append(
            f"The bench is unfinished, or its {_SUMMARY} is missing. The profile compares the problems that every "
            "solver has tried."
        )
    if unreadable := {run.problem for run in runs if run.status == UNREADABLE}:
        warnings.append(f"The profile leaves out {counted(len(unreadable), 'problem')} that could not be read.")
    title = folder.resolve().name
    body = filled(
        "bench",
        title=title,
        about=f"{counted(len(solvers), 'solver')} · {counted(len(counts), 'problem')}",
        verdict=f"{sum(run.solved for run in runs):,} of {counted(len(runs), 'run')} solved",
        summary=summary,
        notices=notices(warnings),
    )
    data = {
        "solvers": solvers,
        "profiles": [_profile(name, seconds) for name, seconds in groups(compared).items()],
        "columns": [{"name": name} for name in _COLUMNS],
        "rows": [[_cell(getattr(run, name)) for name in _COLUMNS] for run in runs],
    }
    return Page(title, body, data, ("bench",))


def _runs(path: Path) -> list[Run]:
    known, runs = {field.name for field in fields(Run)}, []
    for row in saved_rows(path, (*_TEXTS, "seconds", "format"), _TEXTS):
        if row["format"] != FORMAT_VERSION:
            raise InputError(f"{path}: format {row['format']!r} is unknown; this version reads format {FORMAT_VERSION}")
        values: dict[str, Any] = {name: value for name, value in row.items() if name in known and value is not None}
        values["solved"] = str(row["solved"]).lower() == "true"
        runs.append(Run(**values))
    if not runs:
        raise InputError(f"{path}: holds no runs")
    return runs


def _summary(path: Path, runs: list[Run]) -> Markup:
    """Only the saved summary knows the time limit. Empty if there is none, or if it is that of other runs."""
    with file_errors(path, "read"):
        text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    rule = re.search(r"^Solved means residuals within \S+ in ([\d.e+-]+) s.*", text, re.MULTILINE)
    if rule is None or summary_table(runs, float(rule[1])) not in text:
        return Markup()
    headings, *rows = summary_rows(runs, float(rule[1]))
    return joined([tag("div", table(headings, rows, "narrow"), kind="sliding"), tag("p", rule[0], kind="caption")])


def _profile(name: str, seconds: dict[str, Any]) -> dict[str, Any]:
    steps = profile_steps(performance_ratios(seconds))
    curves = [{"solver": key, "factors": x.tolist(), "shares": y.tolist()} for key, (x, y) in steps.items()]
    return {"name": name, "count": len(next(iter(seconds.values()))), "curves": curves}


def _cell(value: object) -> object:
    return ("yes" if value else "no") if isinstance(value, bool) else None if value == "" else value
