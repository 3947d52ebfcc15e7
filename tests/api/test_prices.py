import copy
import re

import numpy as np
import pytest

from conicarray import Loop, formulate, solve
from conicarray.conic import add_inequalities
from tests.api.embedded_specs import CUT, NOTCH, driven, line, rings

TWO_SIDES = [{"u": [0.2, 1], "v": [0, 0], "offset_db": 3}, {"u": [-1, -0.2], "v": [0, 0], "offset_db": 0}]
FLAT_TOP = [{"from_beam": [0, 0.25], "v": [0, 0], "min_db": -1}, {"from_beam": [0.45, np.inf], "v": [0, 0]}]
FREE = {"layout": "free", "weights": "uniform"}
HORNS = [{"name": name, "model": "cosine", "exponent": q} for name, q in (("wide", 0), ("narrow", 8))]
MIXED = line(
    limits={"max_scan_loss_db": 1.0},
    tables={"elements": HORNS, "beams": [{"uv": [0, 0]}, {"uv": [0.3, 0]}]},
    weights="real",
)
MIXED["array"]["elements"] = ["wide", "narrow"] * 6
HOLLOW = rings({"keep_out": [{"radius": 0.7}], "min_spacing": 0.3})
HOLLOW["array"]["rings"]["center"] = False


def loosened(given, key, amount):
    changed = copy.deepcopy(given)
    table, index, name = re.fullmatch(r"(\w+)(?:\[(\d)\])?\.(.+)", key).groups()
    entry = changed[table] if index is None else changed[table][int(index)]
    if name == "keep_out[0]":
        entry["keep_out"][0]["radius"] -= amount
    elif name == "box":
        entry[name][0] += 2 * amount
    elif name == "max_weight_norm":
        entry[name] *= 10 ** (amount / 20)
    else:
        entry[name] += -amount if name.startswith("min") else amount
    return changed


@pytest.mark.parametrize(
    ("given", "key"),
    [
        (line([CUT, NOTCH]), "mask[1].max_db"),
        (line([CUT, NOTCH], minimize="mean_sidelobe"), "mask[1].max_db"),
        (line([CUT | {"max_db": -20}, NOTCH]), "mask[1].max_db"),
        (line(TWO_SIDES), "mask[0].offset_db"),
        (line(limits={"max_taper_loss_db": 0.25}), "limits.max_taper_loss_db"),
        (line(limits={"max_weight_norm": 0.297}), "limits.max_weight_norm"),
        (line(limits={"min_directivity_dbi": 10.55}), "limits.min_directivity_dbi"),
    ],
)
def test_prices_of_a_whole_problem_are_finite_differences(given, key):
    def optimum(changed):
        posed = formulate(changed, grid_step=0.01)
        return posed.objective_db(solve(posed.problem))

    posed = formulate(given, grid_step=0.01)
    slope = (optimum(loosened(given, key, -0.005)) - optimum(loosened(given, key, 0.005))) / 0.01
    assert slope > 0.01 and posed.prices(solve(posed.problem))[key] == pytest.approx(slope, rel=0.01)


@pytest.mark.parametrize(
    ("given", "key", "amount"),
    [
        (rings({"min_spacing": 0.62, "max_radius": 1.95}), "limits.min_spacing", 0.005),
        (rings({"min_spacing": 0.45, "max_radius": 1.5}), "limits.max_radius", 0.01),
        (line(limits={"min_spacing": 0.3, "box": [4.6, 0]}, spacing=0.4, **FREE), "limits.box", 0.02),
        (HOLLOW, "limits.keep_out[0]", 0.005),
        (MIXED, "limits.max_scan_loss_db", 0.02),
        (line(FLAT_TOP), "mask[0].min_db", 0.05),
    ],
)
def test_prices_of_a_loop_are_finite_differences(given, key, amount):
    loop = Loop(given)
    driven(loop, lambda asked: solve(asked.problem).x)
    tight, loose = (Loop(loosened(given, key, s * amount), start=loop.design).run().peak_sidelobe_db for s in (-1, 1))
    slope = (tight - loose) / (2 * amount)
    assert slope > 0.5 and loop.prices()[key] == pytest.approx(slope, rel=0.05)


def test_a_constraint_has_a_price_by_its_name_and_an_idle_limit_has_none():
    def ended(most):
        def constraint(problem, design):
            return add_inequalities(problem, "peak_weight", {"weight_re": np.eye(12)}, most)

        loop = Loop(line(limits={"max_taper_loss_db": 5}, weights="real"), constraint=constraint)
        return loop.run().peak_sidelobe_db, loop.prices()

    prices = ended(1.2)[1]
    assert prices["peak_weight"] == pytest.approx((ended(1.19)[0] - ended(1.21)[0]) / 0.02, rel=0.03)
    assert prices["peak_weight"] > 1 and abs(prices["limits.max_taper_loss_db"]) < 1e-4
