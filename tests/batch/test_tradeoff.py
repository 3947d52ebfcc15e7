import numpy as np
import pytest

from conicarray import Sweep
from conicarray.plot import tradeoff
from conicarray.plot.tradeoff import Series, pareto_front, tradeoff_figure
from tests.batch.common import EDGE, LINE, in_threads


def front_of(figure):
    return figure.axes[0].lines[0].get_xydata().tolist()


@pytest.mark.parametrize("count", [0, 1, 60])
def test_the_front_matches_brute_force(count):
    x, y = np.random.default_rng(1).integers(0, 8, (2, count)).astype(float)
    y -= x
    points = set(zip(x, y, strict=True))
    unbeaten = [p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)]
    assert [(x[index], y[index]) for index in pareto_front(x, y)] == sorted(unbeaten)


def test_a_setting_is_wanted_where_it_costs_and_misses_stay_off_the_front():
    spacing, level = Series("spacing", [1, 2, 2, 3, 3, np.nan]), Series("level", [-30, -20, -15, -10, -40, -50], -1)
    assert front_of(tradeoff_figure(spacing, level, [1, 1, 1, 1, 0, 1])) == [[3, -10], [2, -20], [1, -30]]
    assert front_of(tradeoff_figure(spacing, level, [0] * 6, spacing)) == []


def test_a_sweep_is_drawn_against_its_first_key(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(tradeoff, "tradeoff_figure", lambda *a: figures.append(tradeoff_figure(*a)) or figures[-1])
    sweep = Sweep(LINE, {"synthesis.seed": [0, 1], EDGE: [0.3, 0.4], "array.line.count": [6, 8]})
    jobs = in_threads(sweep, tmp_path)
    best = [[job.values[EDGE], job.figures["peak_sidelobe_db"]] for job in jobs[1:4:2]]
    np.testing.assert_allclose(front_of(figures[0]), best)
    assert (tmp_path / "tradeoff.png").read_bytes().startswith(b"\x89PNG")
    in_threads(sweep, tmp_path, plot=("element_count", "directivity_dbi"))
    assert front_of(figures[1])[-1] == [8, max(job.figures["directivity_dbi"] for job in jobs)]
    in_threads(LINE, tmp_path)
    assert not (tmp_path / "tradeoff.png").exists()


def test_a_solvers_noise_wins_no_place_on_the_front():
    loss, level = np.array([2.0, 2.00001, 2.00002, 3.0, 4.0]), np.array([-19.0, -20.0, -22.6, -36.45, -36.4501])
    assert pareto_front(loss, level).tolist() == [2, 3]


def test_an_empty_column_is_named_as_such():
    figure = tradeoff_figure(Series("width", [np.nan] * 2), Series("level", [-1, -2]), [1, 1])
    assert figure.axes[0].get_title() == "None of the 2 designs has a value in both columns"
