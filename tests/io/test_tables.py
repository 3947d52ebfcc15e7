import random

import pytest

from conicarray.io.tables import format_csv, parse_table
from conicarray.support.errors import InputError


def values(text, **options):
    table = parse_table(text, "t.csv", **options)
    return table.header, [[table.value(row, column) for column in range(len(row.cells))] for row in table.rows]


def has_x(cells):
    return "x" in cells


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0.5,-1\n2,3.25\n",
        "x;y\n0,5;-1\n2;3,25",
        "x\ty\n0,5\t\u22121\n2\t3,25\n",
        "  x   y\n 5D-1  -1\n 2  3.25  # last\n",
        "x y\n0,5 -1\n2 3,25\n",
        "x, y\n0.5, -1\n2, 3.25\n",
        'sep=,\n"x","y"\n"0,5","-1"\n"2","3,25"\n',
        "Array 7, rev B;\n;\nx;y\n\n0,5;-1\n# moved\n2;3,25\n;\n",
        "Made on,2024\nx,y\n0.5,-1\n2,3.25\n",
        "Values of x and y\nx y\n--- ---\n0.5 -1\n2 3.25\n",
        "# x y\n0.5,-1\n2,3.25\n",
    ],
)
def test_forms_of_one_table(text):
    assert values(text, is_header=has_x) == (("x", "y"), [[0.5, -1], [2, 3.25]])


def test_without_a_header():
    assert values("Positions\n0,5;1\n2;3\n") == (None, [[0.5, 1], [2, 3]])
    assert values("a 1 2\nb 3 4\n") == (None, [["a", 1, 2], ["b", 3, 4]])


def test_text_and_numbers_mix():
    text = 'Sweep,,\nname,frequency,region\nfirst try,3.5 GHz,"[0.1, 1]"\nb,,7\n'
    assert values(text) == (("name", "frequency", "region"), [["first try", "3.5 GHz", "[0.1, 1]"], ["b", "", 7]])
    assert values("name,solver\na,osqp\nb,scs\n") == (("name", "solver"), [["a", "osqp"], ["b", "scs"]])
    assert values("name,frequency\na,3 GHz\nb,4 GHz\n")[1] == [["a", "3 GHz"], ["b", "4 GHz"]]


def test_one_column():
    assert values("x\n3.5 GHz\n4 GHz\n", is_header=has_x) == (("x",), [["3.5 GHz"], ["4 GHz"]])
    assert values("x\n0,5\n1,5\n", is_header=has_x) == (("x",), [[0.5], [1.5]])


def test_lines_and_columns_are_kept():
    table = parse_table('Title\n\nName,X\n"a\nb",1\n\nc,2\n', "t.csv")
    assert [row.line for row in table.rows] == [4, 7]
    assert (table.column("x"), table.column("y"), table.preamble) == (1, None, ("Title",))


def test_thousands_are_read_only_where_they_are_certain():
    assert values("x;y\n1.234,5;1,250\n")[1] == [[1234.5, 1.25]]
    assert values('x,y\n"1,234.5",1.250\n')[1] == [[1234.5, 1.25]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x;y\n0,5;1.234\n", "line 2, column 'y'.*may mean 1.234 or 1234"),
        ("x\ty\n1,234\t2\n", "may mean"),
        ("x,y\n0,5,1,5\n1,5,2,5\n", "line 2 has 4 cells.*semicolons"),
        ("x y z\n1 2 3\n1 2\n4 5 6\n", "line 3 has 2 cells"),
        ('x,y\n1,"2\n3,4\n', "line 2.*never closed"),
        ("x,y\n1,1e999\n", "finite"),
        ("\n# nothing\n", "no table"),
        ("x,y\n" + "1,2\n" * 11, "limit of 10 rows"),
    ],
)
def test_doubt_is_an_error(text, cause):
    with pytest.raises(InputError, match=cause):
        values(text, is_header=has_x, max_rows=10)


def test_formulas_stay_text():
    assert format_csv(["name", "db"], [["=1+1", -3.5], ["@a", None]]) == "name,db\n'=1+1,-3.5\n'@a,\n"


def test_written_text_reads_back():
    draw = random.Random(0)
    for _ in range(300):
        names = ["".join(draw.choices("=+-@'\",;#%|a \n\t", k=draw.randint(1, 5))).strip() or "a" for _ in range(3)]
        table = parse_table(format_csv(["name", "x"], [[name, 0.1] for name in names]), "t.csv", is_header=has_x)
        assert [row.cells for row in table.rows] == [(name, "0.1") for name in names]
