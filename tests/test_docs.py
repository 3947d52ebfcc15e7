"""The manual's examples run, its links lead somewhere, and its references are complete."""

import dataclasses
import inspect
import re
import shlex
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import conicarray
from conicarray.cli.main import _COMMANDS, main
from conicarray.model import spec as spec_module
from conicarray.model.schema import spec_from_data
from conicarray.synthesis.result import JSON_KEYS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


def test_spec_examples_load():
    specs = [tomllib.loads(block) for page in PAGES for block in blocks(page, "toml") if block.startswith("format = 1")]
    assert specs
    for data in specs:
        spec_from_data(data)


@pytest.mark.parametrize("name", ["guide.md", "commands.md"])
def test_shell_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(ROOT / "docs" / name, "sh")).splitlines():
        assert main(shlex.split(line, comments=True)[1:]) == 0, line


@each_page
def test_other_shell_examples_use_real_flags(page):
    """They need the reader's own files or cluster, so they are parsed and not run."""
    from conicarray.cli.main import _parser

    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and words[0].endswith("conicarray"):
            assert _parser().parse_args(words[1:]).handler


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text(encoding="utf-8"))) == {p.name for p in PAGES[1:]}


def test_every_spec_key_is_documented():
    quoted = re.findall(r"`([^`\n]+)`", text_of("spec.md") + text_of("printed.md"))
    words = set(re.findall(r"\w+", " ".join(quoted)))
    tables = [table for table in vars(spec_module).values() if dataclasses.is_dataclass(table)]
    assert {field.name for table in tables for field in dataclasses.fields(table)} <= words


def test_every_result_field_is_documented():
    result = conicarray.synthesize("tolerances")
    keys = {*JSON_KEYS, *result.beams[0], *result.masks[0], *result.tolerances, *result.history[0]}
    assert keys <= set(re.findall(r"`(\w+)`", text_of("outputs.md")))


def public_names():
    modules = map(import_module, ["conicarray", "conicarray.conic", "conicarray.bench", "conicarray.coupling.printed"])
    return {name: getattr(module, name) for module in modules for name in module.__all__}


def api_entries():
    """Each name, member or signature in the reference's code spans and `py` blocks, split at its parenthesis."""
    page = ROOT / "docs" / "python.md"
    spans = re.findall(r"`([^`\n]+)`", page.read_text(encoding="utf-8"))
    spans += re.sub(r"\n +", " ", "".join(blocks(page, "py"))).splitlines()
    return [match.groups() for span in spans if (match := re.fullmatch(r"(\w+)(?:\.(\w+))?(\(.*\))?", span))]


def parameters_of(signature):
    return [(each.name, each.kind, each.default) for each in signature.parameters.values() if each.name != "self"]


def test_the_api_reference_has_every_public_name_and_every_functions_signature():
    public, entries = public_names(), api_entries()
    assert not public.keys() - {name for name, _, _ in entries}
    functions = {name for name, value in public.items() if inspect.isfunction(value)}
    assert not functions - {name for name, member, arguments in entries if arguments and not member}


def test_the_api_reference_shows_true_signatures_and_members():
    public = public_names()
    instances = {"Objective": conicarray.Objective("chebyshev-32"), "Recorder": conicarray.Recorder("unused")}
    for name, member, arguments in (entry for entry in api_entries() if entry[0] in public):
        target = public[name]
        if member and not arguments:
            assert member in [*dir(instances.get(name, target)), *inspect.get_annotations(target)], (name, member)
        elif arguments:
            shown = parameters_of(inspect.signature(eval(f"lambda {arguments[1:-1]}: None")))
            true = parameters_of(inspect.signature(getattr(target, member) if member else target))
            # A dataclass hides a default that it makes afresh, and the page shows that as an empty value.
            fresh = {each[0] for each in true if repr(each[2]) == "<factory>"}
            assert all(default in ((), {}) for key, _, default in shown if key in fresh), (name, member)
            shown, true = ([each[:2] if each[0] in fresh else each for each in side] for side in (shown, true))
            assert shown == true, (name, member)


def test_every_command_is_listed():
    assert set(re.findall(r"^\| `(\w+)", text_of("commands.md"), re.M)) >= set(_COMMANDS)


def test_the_guide_names_real_examples():
    cells = re.findall(r"^\|.*\|.*\| (`.*`) \|$", text_of("guide.md"), re.M)
    named = {name for cell in cells for name in re.findall(r"`(.*?)`", cell)}
    assert len(named) > 20 and named <= set(conicarray.example_names())
