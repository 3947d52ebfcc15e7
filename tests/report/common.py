"""What the reports' tests share: a reader of the file, small folders, and a pattern by the textbook's formula."""

import base64
import csv
import html
import json
import re
import struct
import zlib

import numpy as np

HOSTILE = "</script><img src=x onerror=alert(1)><b>x</b> &amp; %{x} $title"


def data_of(path):
    """The page's data, with each packed array read."""
    text = re.search(r'<script id="data" type="application/json">(.*?)</script>', path.read_text("utf-8"))[1]
    return json.loads(text, object_hook=lambda table: _unpacked(table) if "packed" in table else table)


def text_of(path):
    """What a reader sees without scripts."""
    body = path.read_text("utf-8").partition("<main>")[2].partition("</main>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).replace("−", "-").split())


def _unpacked(table):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(table["packed"])), np.uint8).reshape(4, -1)
    codes = np.array(struct.unpack(f"<{planes.shape[1]}I", planes.T.tobytes()), np.int64)
    whole = np.cumsum(np.where(codes % 2, -(codes + 1) // 2, codes // 2)).astype(np.int32)
    return np.where(whole == -(2**31), np.nan, whole / 10.0 ** table["decimals"])


def array_factor_db(positions, excitation, u, v):
    """Against the sum of the magnitudes, which is the beam's own field if its weights are positive."""
    turns = np.multiply.outer(u, positions[:, 0]) + np.multiply.outer(v, positions[:, 1])
    return 20 * np.log10(np.abs(np.exp(2j * np.pi * turns) @ excitation) / np.abs(excitation).sum() + 1e-15)


def write_table(path, header, rows):
    path.parent.mkdir(exist_ok=True)
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


def write_batch(folder, key, jobs):
    """Each job has a name, a status, the value of the swept key, a peak sidelobe and a directivity."""
    header = ["name", "status", key, "peak_sidelobe_db", "directivity_dbi", "message", "source", "folder"]
    rows = [[*job, f"it was {job[1]}", "sweep.toml", "" if job[3] is None else f"jobs/{job[0]}"] for job in jobs]
    write_table(folder / "summary.csv", header, rows)
    (folder / "batch.json").write_text('{"format": 1}')
    return folder


def write_bench(folder, runs):
    """Each run has a problem, a solver and its seconds, or None if it is unsolved."""
    rows = [[problem, solver, "optimal" if s else "failed", bool(s), s, "", 1] for problem, solver, s in runs]
    write_table(folder / "results.csv", ["problem", "solver", "status", "solved", "seconds", "message", "format"], rows)
    return folder
