// A figure: a plot, its key, its caption, and a read-out of what lies under the pointer.

const PALETTE = [
  "#1f5fa8",
  "#d9730d",
  "#17713f",
  "#b3261e",
  "#7b4fb0",
  "#0e8f9c",
  "#c2478f",
  "#7a5c3a",
  "#6b7f12",
  "#5a6675",
];
const colourOf = (number) => PALETTE[number % PALETTE.length];
const isPhone = () => matchMedia("(max-width: 640px)").matches;

const PLOT_CONFIG = {
  displaylogo: false,
  // Naming the buttons leaves out any that would send the plot elsewhere.
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  doubleClick: "reset",
  showTips: false,
  typesetMath: false,
};

function axis(title, more = {}) {
  const lines = { gridcolor: "#e9edf1", linecolor: "#b9c2cd", showline: true, mirror: true, zeroline: false };
  return { title: { text: plotText(title), standoff: 6 }, ticks: "outside", ticklen: 3, ...lines, ...more };
}

function colourBar(title, more = {}) {
  return { title: { text: plotText(title), side: "right" }, thickness: 10, outlinewidth: 0, xpad: 4, ypad: 0, ...more };
}

class Figure {
  // `draw` is called again when the page's width changes.
  constructor(id, draw) {
    this.box = byId(id);
    this.plot = element("div", { className: "plot" });
    this.readout = element("dl", { className: "readout", hidden: true });
    this.key = element("div", { className: "key" });
    this.caption = element("figcaption");
    this.box.append(this.plot, this.readout, this.key, this.caption);
    this.box.addEventListener("pointermove", (event) => this.follow(event));
    const redraw = () => this.plot.data && this.box.clientWidth !== this.drawnWidth && draw();
    new ResizeObserver(() => requestAnimationFrame(redraw)).observe(this.box);
  }

  get margin() {
    return { l: isPhone() ? 44 : 54, r: 12, t: 32, b: 42 };
  }

  // The size of the area within the axes, if there is a colour bar beside it.
  get innerWidth() {
    return this.box.clientWidth - this.margin.l - this.barWidth;
  }

  get barWidth() {
    return isPhone() ? 62 : 72;
  }

  // `describe` turns one of Plotly's points into the read-out's rows. `key` has a mark, a colour and a name for each.
  async show({ traces, layout, innerHeight, hasBar = false, describe, key = [], caption = "" }) {
    const margin = { ...this.margin, ...(hasBar && { r: this.barWidth }), ...layout.margin };
    Object.assign(this, { describe, drawnWidth: this.box.clientWidth });
    this.readout.hidden = true;
    this.caption.textContent = caption;
    this.key.replaceChildren(
      ...key.map(([mark, colour, name]) =>
        element("span", {}, element("i", { style: `color: ${colour}` }, mark), name),
      ),
    );
    const whole = {
      width: this.drawnWidth,
      height: innerHeight + margin.t + margin.b,
      font: { family: "system-ui, sans-serif", size: isPhone() ? 11 : 12, color: "#1c2530" },
      showlegend: false,
      modebar: { bgcolor: "transparent", color: "#9aa4b0", activecolor: "#1f5fa8" },
      hovermode: "closest",
      // On a touch screen, a drag must scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      ...layout,
      margin,
    };
    await Plotly.react(
      this.plot,
      traces.map((trace) => ({ hoverinfo: "none", ...trace })),
      whole,
      PLOT_CONFIG,
    );
    if (!this.listens) {
      this.listens = true;
      for (const name of ["plotly_hover", "plotly_click"]) this.plot.on(name, ({ points }) => this.read(points[0]));
      this.plot.on("plotly_unhover", () => (this.readout.hidden ||= !isPhone()));
    }
  }

  read(point) {
    const rows = this.describe(point) ?? [];
    this.readout.replaceChildren(...rows.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
    this.readout.hidden = !rows.length;
    this.follow(this.pointer);
  }

  // The read-out stays beside the pointer, on the side that has more room.
  follow(pointer) {
    if (!(this.pointer = pointer)) return;
    const { left, top, width } = this.box.getBoundingClientRect();
    const [x, y] = [pointer.clientX - left, pointer.clientY - top];
    const across = x < width / 2 ? x + 18 : x - 18 - this.readout.offsetWidth;
    const down = Math.min(y + 14, this.plot.offsetHeight - this.readout.offsetHeight);
    Object.assign(this.readout.style, { left: `${Math.max(across, 0)}px`, top: `${Math.max(down, 0)}px` });
  }
}

// Draws the page. `data-state` tells a program that drives it when it is done.
function start(draw) {
  draw(pageData()).then(
    () => (document.body.dataset.state = "ready"),
    (error) => {
      document.body.dataset.state = "failed";
      byId("verdict").after(element("p", { className: "notice" }, `This browser could not draw the plots: ${error}`));
      throw error;
    },
  );
}
