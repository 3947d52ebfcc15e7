"""Every job's row, kept in a temporary database so that memory does not grow with the batch."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from conicarray.batch.folder import JOBS
from conicarray.batch.job import FIGURES, LATER_FIGURES, PENDING, JobOutcome
from conicarray.batch.names import folder_name
from conicarray.batch.sweep import Entry
from conicarray.io.tables import format_csv
from conicarray.support.atomic import PathLike, atomic_file
from conicarray.support.byte_order_mark import behind_a_mark

_CHUNK = 256
_LONGEST_MESSAGE = 2000


class Ledger:
    def __init__(self, swept_keys: list[str]):
        self.swept_keys = swept_keys
        self._is_ascii = "".join(swept_keys).isascii()
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(
            """PRAGMA cache_size = -256; PRAGMA journal_mode = OFF;
            CREATE TABLE jobs (number INTEGER PRIMARY KEY, folder TEXT UNIQUE COLLATE NOCASE, given TEXT, outcome TEXT);
            CREATE TABLE repeats (folder TEXT PRIMARY KEY COLLATE NOCASE, copy INTEGER);"""
        )

    def close(self) -> None:
        self._database.close()

    def add(self, index: int, entry: Entry) -> tuple[str, str]:
        """The job's name and folder. One that is taken, in any letter case, gains ~2, ~3 and so on."""
        name, first = entry.name, folder_name(entry.name)
        folder, run = first, self._database.execute
        self._is_ascii &= json.dumps([name, entry.source, entry.values], ensure_ascii=False).isascii()
        while True:
            given = json.dumps({"name": name, "source": entry.source, **entry.values})
            if run("INSERT OR IGNORE INTO jobs VALUES (?, ?, ?, NULL)", (index, folder, given)).rowcount:
                return name, folder
            (copy,) = run("SELECT copy + 1 FROM repeats WHERE folder = ?", (first,)).fetchone() or (2,)
            run("INSERT OR REPLACE INTO repeats VALUES (?, ?)", (first, copy))
            folder = folder_name(name := f"{entry.name}~{copy}")

    def finish(self, index: int, outcome: JobOutcome) -> None:
        message = " ".join(outcome.message[:_LONGEST_MESSAGE].splitlines())
        self._is_ascii &= message.isascii()
        row = json.dumps([bool(outcome.files), {**outcome.figures, "status": outcome.status, "message": message}])
        self._database.execute("UPDATE jobs SET outcome = ? WHERE number = ?", (row, index))

    def pending(self) -> Iterator[tuple[int, str, str]]:
        """Each unfinished job's number, name and folder."""
        query = "SELECT number, given, folder FROM jobs WHERE number > ? AND outcome IS NULL ORDER BY number LIMIT ?"
        index = -1
        while found := self._database.execute(query, (index, _CHUNK)).fetchall():
            for index, given, folder in found:
                yield index, json.loads(given)["name"], folder

    def rows(self) -> Iterator[dict[str, Any]]:
        for folder, given, outcome in self._database.execute("SELECT folder, given, outcome FROM jobs ORDER BY number"):
            saved, row = json.loads(outcome) if outcome else (False, {"status": PENDING})
            yield json.loads(given) | row | {"folder": f"{JOBS}/{folder}" if saved else None}

    def write_summary(self, path: PathLike) -> None:
        figures = (name for name in FIGURES if name not in LATER_FIGURES)
        header = ["name", "status", *self.swept_keys, *figures, "message", "source", "folder", *LATER_FIGURES]
        table = chain([header], ([_cell(row.get(column)) for column in header] for row in self.rows()))
        lines: Iterator[Sequence[Any]] = table if self._is_ascii else behind_a_mark(table)
        with atomic_file(path) as file:
            while chunk := list(islice(lines, _CHUNK)):
                text = format_csv(chunk[0], chunk[1:]).replace("\0", "\\0")
                file.write(text.encode(errors="backslashreplace"))


def _cell(value: Any) -> Any:
    return _as_toml(value) if isinstance(value, list | dict | bool) else value


def _as_toml(value: Any) -> str:
    """As a table of jobs spells it."""
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items()) + "}"
    return str(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
