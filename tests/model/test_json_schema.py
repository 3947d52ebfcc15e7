"""The JSON Schema accepts what the reader does, and refuses its common slips."""

import dataclasses
import json
import tomllib

import pytest
from jsonschema import Draft7Validator

import conicarray
from conicarray import InputError, load_spec
from conicarray.cli.main import main
from conicarray.conic import available_solvers
from conicarray.coupling.printed.solver import METHODS
from conicarray.io.specs import example_path, read_data
from conicarray.model import spec as spec_module
from conicarray.model.key_meanings import MEANINGS
from conicarray.model.schema import spec_from_data, spec_to_data
from tests.random_specs import FIRST_FEED_SEED, FIRST_KEEP_SEED, FIRST_SHAPE_SEED, random_spec

SCHEMA = conicarray.spec_schema()
VALIDATOR = Draft7Validator(SCHEMA)
LINE = {"array": {"line": {"count": 8, "spacing": 0.5}}}


def faults(data):
    return [f"{error.json_path}: {error.message}" for error in VALIDATOR.iter_errors(data)]


def keys_in(schema):
    for name, key in schema.get("properties", {}).items():
        yield name, key
        yield from keys_in(key)


def test_the_command_prints_and_writes_a_draft_7_schema(tmp_path, capsys):
    assert main(["schema"]) == 0
    printed = capsys.readouterr().out
    assert main(["schema", "--out", str(tmp_path / "a.json")]) == 0
    assert json.loads(printed) == json.loads((tmp_path / "a.json").read_text()) == SCHEMA
    assert Draft7Validator(Draft7Validator.META_SCHEMA).is_valid(SCHEMA)


def test_every_key_has_a_meaning_and_none_is_stale():
    tables = [table for table in vars(spec_module).values() if dataclasses.is_dataclass(table)]
    keys = {table: {field.name for field in dataclasses.fields(table)} for table in tables}
    assert {table: set(meanings) for table, meanings in MEANINGS.items()} == keys


def test_a_meaning_is_one_sentence_with_the_unit():
    units = {"_db": "in dB", "_dbi": "in dBi", "_deg": "in degrees", "_s": "in seconds", "_ohms": "in ohms"}
    for name, key in keys_in(SCHEMA):
        meaning = key["description"]
        assert meaning.endswith(".") and ". " not in meaning, name
        assert all(unit in meaning for ending, unit in units.items() if name.endswith(ending)), name


def test_defaults_are_the_readers():
    given = spec_to_data(spec_from_data(LINE))["synthesis"]
    keys = SCHEMA["properties"]["synthesis"]["properties"]
    assert {name: key["default"] for name, key in keys.items() if "default" in key} == given


def test_the_offered_solvers_and_methods_are_the_real_ones():
    def offered(table, key):
        return set(SCHEMA["properties"][table]["properties"][key]["anyOf"][0]["enum"])

    assert offered("coupling", "method") == set(METHODS)
    assert offered("synthesis", "solver") >= set(available_solvers())


def test_every_example_is_valid():
    assert {
        name: found for name in conicarray.example_names() if (found := faults(read_data(example_path(name))))
    } == {}


@pytest.mark.parametrize("first", [0, FIRST_FEED_SEED, FIRST_KEEP_SEED, FIRST_SHAPE_SEED])
def test_random_specs_are_valid_as_a_result_records_them(first):
    for seed in range(first, first + 15):
        assert faults(spec_to_data(spec_from_data(random_spec(seed)))) == [], seed


def test_the_spec_of_a_saved_result_is_valid(tmp_path):
    conicarray.save_result(conicarray.analyze([[0, 0], [0.5, 0], [1, 0]]), tmp_path, picture=False)
    assert faults(json.loads((tmp_path / "result.json").read_text())["spec"]) == []


@pytest.mark.parametrize(
    "change",
    [
        {"mask": [{"from_beam": [0.2, "inf"], "u": [" -Infinity", "+INF"]}]},
        {"mask": {"from_beam": [0.2, 1]}, "beams": {"theta_deg": 10}, "limits": {"keep_out": {"radius": 0.1}}},
        {"frequency": "28 GHz", "frequencies": ["2.7E4mhz", 1.05], "length_unit": " MM"},
        {"frequency": ".5 kHz", "wave_speed": "1.5 mm / \u00b5s"},
        {"array": {"Line": {"COUNT": 8.0, " spacing ": 1}}, "SYNTHESIS": {"Weights": "Phase_Only"}},
        {"array": {"grid": {"shape": [2, 2], "spacing": [0.5, 0.6]}}, "synthesis": {"search_rounds": [3, 0]}},
        {"array": {"file": "a.csv", "columns": "x,y", "select": {"station": 2}}},
        {"name": None, "feed": None, "mask": None, "synthesis": {"layout": None, "solver": "cvxpy:MOSEK"}},
        {"elements": [{"model": "dipole", "length": 0.5, "wire_radius": 1e-3}], "coupling": {"solver": "Wire"}},
    ],
)
def test_the_readers_leniency_is_valid(change):
    assert spec_from_data(LINE | change).array is not None
    assert faults(LINE | change) == []


@pytest.mark.parametrize(
    ("slip", "key"),
    [
        ("masks = []", "masks"),
        ("format = 2", "format"),
        ("frequency = 28e9", "frequency"),
        ('frequency = "28"', "frequency"),
        ('frequency = "3,5 GHz"', "frequency"),
        ('frequency = "1 kHz"\nwave_speed = "343"', "wave_speed"),
        ('frequency = "1 GHz"\nlength_unit = "inches"', "length_unit"),
        ("array.line = { count = 8 }", "spacing"),
        ("array.line = { count = 8.5, spacing = 1 }", "count"),
        ("array.line = { count = 8, spacing = 0 }", "spacing"),
        ('array.line = { count = 8, spacing = "inf" }', "spacing"),
        ("array.grid = { shape = 8, spacing = 1 }", "shape"),
        ("array.positions = [[0], [1]]", "positions"),
        ("limits.Min_Spacing = -1", "Min_Spacing"),
        ("limits.search_s = 10", "search_s"),
        ("mask = [{ from_beam = 0.2 }]", "from_beam"),
        ("mask = { from_beam = [0.2] }", "from_beam"),
        ('mask = [{ max_db = "-20 dB" }]', "max_db"),
        ("feed.phase_bits = 17", "phase_bits"),
        ('synthesis.weights = "equal"', "weights"),
        ('synthesis.exact = "true"', "exact"),
        ('coupling.solver = "nec"', "solver"),
        ('elements = [{ model = "custom", pattern = "cos" }]', "pattern"),
    ],
)
def test_a_slip_is_refused_by_both_and_named(slip, key):
    data = LINE | tomllib.loads(slip)
    with pytest.raises(InputError, match=key):
        spec_from_data(data)
    assert key in " ".join(faults(data))


def test_infinity_is_valid_as_taplo_presents_it():
    assert faults(LINE | {"mask": [{"from_beam": [0.2, None]}]}) == []
    assert faults(LINE | {"limits": {"box": [4, None]}})


def test_a_spec_may_name_its_schema(tmp_path):
    named = {"$schema": "./conicarray.schema.json", **LINE}
    (tmp_path / "a.json").write_text(json.dumps(named))
    (tmp_path / "a.toml").write_text("#:schema ./conicarray.schema.json\n[array.line]\ncount = 8\nspacing = 0.5\n")
    assert load_spec(tmp_path / "a.json") == load_spec(tmp_path / "a.toml") == spec_from_data(LINE | {"name": "a"})
    assert faults(named) == []
