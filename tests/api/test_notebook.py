"""What a notebook is given for a result."""

import base64
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

import conicarray as ca

NAME = "<script>$x_$ & \udc80"


def shown(result):
    return ElementTree.fromstring(result._repr_html_().replace('%">', '%"/>'))


def test_a_result_is_a_table_and_a_picture():
    page = shown(ca.analyze(0.5 * np.arange(100)))
    rows = {row[0].text: row[1].text for row in page.iter("tr")}
    assert (rows["elements"], rows["peak sidelobe"]) == ("100", "-13.26 dB")
    assert base64.b64decode(page.find("img").get("src").partition(",")[2]).startswith(b"\x89PNG")


def test_names_stay_text_and_a_picture_that_fails_says_why():
    result = ca.analyze([0, 0.5, 1])
    spec = result.spec | {"elements": [{"model": "file", "file": "gone.csv"}]}
    page = shown(replace(result, name=NAME, notes=[NAME], spec=spec, _resolved_spec=None))
    text = "".join(page.itertext())
    assert text.count(NAME[:-1]) == 2 and page.find("img") is None
    assert "The picture could not be made" in text and "gone.csv" in text
