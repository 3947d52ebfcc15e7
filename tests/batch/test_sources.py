import itertools

import numpy as np
import pytest

from conicarray import InputError, Sweep, load_spec
from conicarray.batch.names import folder_name
from conicarray.batch.sources import Jobs
from tests.batch.common import EDGE, LINE, RING, write_json


def entries(sources):
    jobs = Jobs(sources)
    return [jobs[index] for index in range(len(jobs))]


def test_a_sweep_file_gives_every_combination(tmp_path):
    (tmp_path / "study.toml").write_text(
        """base = "rings-134"
        [sweep]
        limits.min_spacing = {from = 0.1, to = 0.3, step = 0.1}
        "Mask.0.from_beam.0" = {from = 0.2, to = 0.1, count = 3}
        synthesis.seed = {from = 4, to = 5}
        synthesis.solver = "dense"
        """
    )
    found = entries(tmp_path / "study.toml")
    specs = [entry.spec() for entry in found]
    expected = list(itertools.product([0.1, 0.2, 0.3], [0.2, 0.15, 0.1], [4, 5], ["dense"]))
    got = [(s.limits.min_spacing, s.mask[0].from_beam[0], s.synthesis.seed, s.synthesis.solver) for s in specs]
    assert got == expected == [tuple(entry.values.values()) for entry in found]
    assert {spec.array for spec in specs} == {load_spec("rings-134").array}
    assert found[1].name == "study_min_spacing=0.1_from_beam=0.2_seed=5"


def test_a_spec_may_hold_its_own_sweep_and_lack_the_swept_keys(tmp_path):
    data = {"Limits": {"MAX_RADIUS": 3}, "sweep": {"array.line": [{"count": n, "spacing": 0.5} for n in (4, 5)]}}
    data["sweep"] |= {"limits.max_radius": 9, "beams[1].theta_deg": 20, "beams[0].theta_deg": 10}
    specs = [entry.spec() for entry in entries(write_json(tmp_path / "a.json", data))]
    assert [(spec.array.line.count, spec.limits.max_radius) for spec in specs] == [(4, 9), (5, 9)]
    assert [beam.theta_deg for beam in specs[0].beams] == [10, 20]


def test_python_sweeps_take_objects_and_leave_them_alone():
    base = load_spec("rings-134")
    found = entries(Sweep(base, {"array.rings.radii[6]": np.linspace(4.1, 4.2, 2), "synthesis.seed": iter([7])}))
    assert [entry.spec().array.rings.radii[5:] for entry in found] == [(3.43, 4.1), (3.43, 4.2)]
    assert found[1].values == {"array.rings.radii[6]": 4.2, "synthesis.seed": 7}
    assert base == load_spec("rings-134")


def test_paths_are_relative_to_the_file_that_names_them(tmp_path):
    write_json(tmp_path / "specs/base.json", {"elements": [{"model": "file", "file": "horn.ffd"}]})
    sweep = write_json(tmp_path / "sweep.json", {"base": "specs/base.json", "sweep": {"array.file": ["a.csv"]}})
    spec = entries(sweep)[0].spec()
    assert (spec.array.file, spec.elements[0].file) == (str(tmp_path / "a.csv"), str(tmp_path / "specs/horn.ffd"))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"seed": [1]}, "did you mean 'synthesis.seed'"),
        ({"limits.min_spacng": [1]}, "did you mean 'min_spacing'"),
        ({"mask.max_db": [1]}, r"as in mask\[0\]"),
        ({"synthesis.seed": []}, "empty"),
        ({"synthesis.seed": [1], "Synthesis": {"seed": [2]}}, "twice"),
        ({"synthesis.seed": {"from": 1, "to": 9, "step": 0}}, "never lead"),
        ({"synthesis.seed": {"from": 9, "to": 1}}, "never lead"),
        ({"synthesis.seed": {"from": 0, "to": float("inf")}}, "finite"),
        ({"synthesis.seed": {"start": 0, "stop": 5}}, "write a range as"),
        ({"limits.min_spacing": {"from": 0.5, "to": 0.7}}, "needs a `step`"),
        ({"synthesis.seed": range(10**30)}, "limit of 1,000,000"),
        ({"synthesis.seed": range(10**4), "limits.max_radius": range(10**4)}, "limit of 1,000,000"),
    ],
)
def test_a_bad_sweep_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        Jobs(Sweep(LINE, values))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('name,base,limits.min_spacing,array.rings.counts,array.rings.center,comment\n007,r.json,0.4,"[5]",false,x\n'
         "größer,r.json,,,,\n", "utf-8"),
        ("My study;;;;\r\nName;Base;Limits.Min_Spacing;array.rings.counts;array.rings.center\r\n"
         "007;r.json;0,4;[5];FALSE\r\n;;;;\r\ngrößer;r.json;;;\r\n", "utf-16"),
    ],
)  # fmt: skip
def test_a_table_has_a_row_per_job(tmp_path, text, encoding):
    write_json(tmp_path / "r.json", RING)
    (tmp_path / "jobs.csv").write_bytes(text.encode(encoding))
    found = entries(tmp_path / "jobs.csv")
    assert [entry.name for entry in found] == ["007", "größer"]
    specs = [entry.spec() for entry in found]
    got = [(spec.limits.min_spacing, spec.array.rings.counts, spec.array.rings.center) for spec in specs]
    assert got == [(0.4, (5,), False), (0.5, (6,), True)]


def test_rows_combine_with_a_sweep_and_a_bad_cell_costs_its_row(tmp_path):
    (tmp_path / "rows.csv").write_text(f"{EDGE},array.line.count\n0.3,8\n0.5,[9\n")
    found = entries(Sweep(LINE, {"synthesis.seed": [0, 1]}, rows=tmp_path / "rows.csv"))
    assert [(e.spec().array.line.count, e.spec().synthesis.seed) for e in found[:2]] == [(8, 0), (8, 1)]
    with pytest.raises(InputError, match=r"line 3, column 'array\.line\.count'"):
        found[2].spec()


@pytest.mark.parametrize(
    ("rows", "message"),
    [(",[mm]\na,0.5", "line 2 holds units"), ("a,0.5\nTotal,0.5", "not a job"), ("Решетка,0.5", "code page")],
)
def test_rows_that_are_not_jobs_are_refused(tmp_path, rows, message):
    (tmp_path / "rows.csv").write_bytes(f"name,array.line.spacing\n{rows}\n".encode("cp1251"))
    with pytest.raises(InputError, match=message):
        entries(Sweep(LINE, rows=tmp_path / "rows.csv"))[0].spec()


def test_a_folder_gives_its_specs_and_nothing_else(tmp_path):
    for name in ("b.json", "a.JSON", ".hidden.json", "layout.csv", "below/c.json"):
        write_json(tmp_path / name, LINE)
    assert [entry.name for entry in entries([tmp_path, "rings-134"])] == ["a", "b", "rings-134"]


def test_folder_names_are_safe_and_distinct():
    names = [
        "../up",
        "/up",
        "up",
        "..",
        ".",
        "",
        "a/b",
        "a\\b",
        "a_b",
        "CON",
        "nul.txt",
        "x" * 300,
        "x" * 301,
        "é",
        "-",
    ]
    folders = [folder_name(name) for name in [*names, "a.", "a\0", "\udc80"]]
    assert len(set(folders)) == len(folders)
    for folder in folders:
        assert folder[0].isalnum() and folder.isascii() and len(folder) < 120 and not set(folder) & set("/\\\0")
        assert folder.lower().split(".")[0] not in ("con", "nul")
