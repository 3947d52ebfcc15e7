"""Each layout format, as a table of cells. Units, selection and checks are then the same for all."""

from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

from conicarray.io.hfss_index import is_index, parse_index
from conicarray.io.layouts.array_files import load_matlab, load_npz, parse_npy
from conicarray.io.layouts.choices import Naming
from conicarray.io.layouts.names import AXES
from conicarray.io.layouts.remarks import Remark
from conicarray.io.layouts.source import Source
from conicarray.io.layouts.text_tables import parse_layout
from conicarray.io.layouts.units import WAVELENGTHS
from conicarray.io.layouts.variables import from_array, from_variables
from conicarray.io.layouts.workbooks import read_sheet
from conicarray.io.tables import Row, Table
from conicarray.io.text import read_bytes, read_text
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError

_OWN_COLUMNS = ["x", "y", "z", "element", "weight_re", "weight_im"]
_MAX_ATTRIBUTES = 50


def load(path: PathLike, select: dict[str, str], naming: Naming, notes: list[str]) -> Source:
    """The choice of a variable or a sheet is taken out of `select`, and new names of variables out of `naming`."""
    suffix = Path(path).suffix.lower()
    if suffix == ".npy":
        return from_array(parse_npy(read_bytes(path), str(path)), str(path), naming, notes)
    if suffix in (".mat", ".npz"):
        arrays, unread = load_matlab(path) if suffix == ".mat" else load_npz(path)
        return from_variables(arrays, unread, str(path), select.pop("variable", None), naming, notes)
    if suffix in (".xlsx", ".xlsm") and (content := read_bytes(path)).startswith(b"PK"):
        text, remarks = read_sheet(content, str(path), select.pop("sheet", None), notes)
        table = parse_layout(text, str(path), naming, notes, "\t")
        return _from_table(replace(table, remarks=table.remarks + remarks), "row")
    text = read_text(path)
    if suffix == ".xml" or text.lstrip().startswith(("<?xml", "<MicArray")):
        return _from_acoular(text, str(path))
    if is_index(text):
        rows = tuple(Row(entry.line, entry.position_cells) for entry in parse_index(text, str(path)))
        return Source(Table(str(path), AXES, rows, (), " "), unit="m")
    return _from_table(parse_layout(text, str(path), naming, notes), "line")


def _from_table(table: Table, row_word: str) -> Source:
    header = [cell.lower() for cell in table.header or ()]
    if header[:6] == _OWN_COLUMNS:
        return Source(table, WAVELENGTHS, row_word)
    # In another order they may be an elements.csv that was rearranged, or someone's own table.
    hint = Remark("maybe", WAVELENGTHS, "the columns of an elements.csv in another order", implied=True)
    return Source(table, None, row_word, (hint,) * (set(header) >= set(_OWN_COLUMNS)))


def _from_acoular(text: str, path: str) -> Source:
    parser = expat.ParserCreate()
    entries: list[tuple[int, dict[str, str]]] = []
    remarks: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        values = {key.lower(): " ".join(value.split()) for key, value in attributes.items()}
        if tag.lower() == "pos":
            entries.append((parser.CurrentLineNumber, {"z": "0"} | values))
        else:
            remarks.extend(f"{key}: {value}" for key, value in values.items() if "unit" in key)

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path}: line {parser.CurrentLineNumber}: XML entity declarations are not read")

    parser.StartElementHandler, parser.EntityDeclHandler, parser.CommentHandler = start, refuse_entity, remarks.append
    try:
        parser.Parse(text.strip(), True)
    except expat.ExpatError as error:
        raise InputError(f"{path}: not well-formed XML: {error}") from None
    if not entries:
        raise InputError(f'{path}: no <pos x="…" y="…" z="…"/> entries, as an acoular geometry has')
    header = tuple(dict.fromkeys(("name", *AXES, *(key for _, values in entries for key in values))))
    if len(header) > _MAX_ATTRIBUTES:
        raise InputError(f"{path}: the <pos> entries have more than the limit of {_MAX_ATTRIBUTES} attributes")
    rows = tuple(Row(line, tuple(values.get(key, "") for key in header)) for line, values in entries)
    return Source(Table(path, header, rows, (), ",", tuple(remarks)), unit="m")
