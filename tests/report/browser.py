"""Headless Chromium, driven through chromedriver's HTTP interface."""

import base64
import json
import os
import re
import shutil
import subprocess
import time
from http.client import HTTPConnection

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
LAPTOP, PHONE = (1366, 768), (390, 844)

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_SCRIPTS_LINE = 2000
_ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
# Where a plot draws a pair of coordinates, once that place has been scrolled to the middle of the window.
_PIXEL = """
const [id, x, y] = arguments, plot = document.querySelector(`#${id} .plot`), { xaxis, yaxis } = plot._fullLayout;
const top = () => plot.getBoundingClientRect().top + yaxis._offset + yaxis.d2p(y);
scrollBy(0, top() - innerHeight / 2);
return [plot.getBoundingClientRect().left + xaxis._offset + xaxis.d2p(x), top()];
"""


class Browser:
    def __init__(self, folder):
        self.page = folder / "report.html"
        self._driver = subprocess.Popen([DRIVER, "--port=0"], stdout=subprocess.PIPE, text=True)
        try:
            ports = (re.search(r"successfully on port (\d+)", line) for line in self._driver.stdout)
            self._connection = HTTPConnection("127.0.0.1", int(next(filter(None, ports))[1]), timeout=120)
            as_root = hasattr(os, "geteuid") and os.geteuid() == 0
            wanted = {
                "goog:chromeOptions": {"binary": CHROMIUM, "args": _FLAGS + ["--no-sandbox"] * as_root},
                "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"},
            }
            self._root = "/session"
            self._root += "/" + self._call("", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]
        except BaseException:
            self._end_driver()
            raise

    def close(self):
        try:
            self._call("", method="DELETE")
        finally:
            self._end_driver()

    def open(self, path, size=LAPTOP):
        """Chromium keeps the compiled library, which saves a second, if it starts on the same line of the same file."""
        text, mark, scripts = path.read_bytes().partition(b"</main>")
        self.page.write_bytes(text + mark + b"\n" * (_SCRIPTS_LINE - text.count(b"\n")) + scripts)
        self.resize(size)
        self.requests(), self.complaints()
        self._call("/url", {"url": self.page.as_uri()})
        self._settle()

    def resize(self, size):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self._devtools("Emulation.setDeviceMetricsOverride", metrics)

    def run(self, script, *arguments):
        return self._call("/execute/sync", {"script": script, "args": arguments})

    def until(self, script, *arguments):
        deadline = time.monotonic() + 30
        while not (found := self.run(script, *arguments)):
            assert time.monotonic() < deadline, (script, self.complaints())
            time.sleep(0.03)
        return found

    def texts(self, selector):
        return self.run("return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector)

    def click(self, selector):
        found = self._call("/element", {"using": "css selector", "value": selector})
        self._call(f"/element/{found[_ELEMENT]}/click", {})
        self._settle()

    def choose(self, menu, words):
        """The first option that holds these words."""
        number = next(n for n, text in enumerate(self.texts(f"#{menu} option"), 1) if words in text)
        self.click(f"#{menu} option:nth-child({number})")

    def hover(self, figure, x, y):
        """The read-out, by its names, with the mouse at these coordinates of a plot."""
        left, top = self.run(_PIXEL, figure, x, y)
        self.run("Plotly.Fx.unhover(document.querySelector(arguments[0]))", f"#{figure} .plot")
        self.run("document.querySelector(arguments[0]).replaceChildren()", f"#{figure} .readout")
        self._devtools("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": left, "y": top})
        self.until("return document.querySelector(arguments[0])", f"#{figure} .readout:not([hidden]) dd")
        return dict(zip(self.texts(f"#{figure} .readout dt"), self.texts(f"#{figure} .readout dd"), strict=True))

    def complaints(self):
        """Errors and warnings in the console since the last call. A request that the page's policy blocks is one."""
        entries = self._call("/se/log", {"type": "browser"})
        return [entry["message"] for entry in entries if entry["level"] in ("SEVERE", "WARNING")]

    def requests(self):
        """The addresses asked for since the last call, other than data that the page itself holds."""
        events = (json.loads(entry["message"])["message"] for entry in self._call("/se/log", {"type": "performance"}))
        asked = (
            event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"
        )
        return [url for url in asked if not url.startswith(("data:", "blob:"))]

    def screenshot(self):
        return base64.b64decode(self._call("/screenshot", method="GET"))

    def _settle(self):
        state = self.until("const { state } = document.body.dataset; return state !== 'drawing' && state")
        assert state == "ready", self.complaints()

    def _devtools(self, command, parameters):
        return self._call("/goog/cdp/execute", {"cmd": command, "params": parameters})

    def _call(self, path, body=None, method="POST"):
        self._connection.request(method, self._root + path, None if body is None else json.dumps(body))
        response = self._connection.getresponse()
        value = json.loads(response.read())["value"]
        assert response.status == 200, value["message"]
        return value

    def _end_driver(self):
        self._driver.terminate()
        self._driver.communicate()
