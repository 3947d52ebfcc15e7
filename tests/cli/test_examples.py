import re

from conicarray import example_names
from conicarray.cli.example_kinds import KINDS
from conicarray.cli.main import main
from conicarray.io.specs import example_path


def test_every_example_has_one_kind():
    assert sorted(" ".join(KINDS.values()).split()) == example_names()


def test_every_example_has_a_short_title_of_its_own():
    titles = [example_path(name).read_text(encoding="utf-8").partition("\n")[0] for name in example_names()]
    assert [title for title in titles if not re.fullmatch(r"# .{20,90}\.", title)] == []
    assert len(set(titles)) == len(titles)


def test_the_list_has_each_example_under_its_kind_with_its_search_time(capsys):
    assert main(["examples"]) == 0
    *groups, _footer = (group.splitlines() for group in capsys.readouterr().out.split("\n\n"))
    listed = {heading: " ".join(line.partition(" ")[0] for line in lines) for heading, *lines in groups}
    assert listed == {f"# {kind}": names for kind, names in KINDS.items()}
    rows = {line.split()[0]: " ".join(line.split()[1:]) for group in groups for line in group}
    assert rows["free-1000"].startswith("15 min 1,000 equally") and rows["microphones"].startswith("20 s An acoustic")
    assert rows["nulls"].startswith("A steered line")
