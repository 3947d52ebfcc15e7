// Two columns of a batch against each other, with the Pareto front that was found for that pair.

const FRONT_COLOUR = "#b3261e";

class TradeoffPlot {
  // `onChange` is called when the front has changed, and `onPick` with the number of a job that is clicked.
  constructor(batch, onChange, onPick) {
    Object.assign(this, { batch, onChange, onPick, picked: null, front: [] });
    this.figure = new Figure("tradeoff", () => this.draw());
    this.menus = { x: byId("x-column"), y: byId("y-column"), shade: byId("shade-column") };
    fillMenu(this.menus.x, named(batch.axes), batch.chosen.x);
    fillMenu(this.menus.shade, [{ value: "", label: "none" }, ...named(batch.shades)], batch.chosen.shade ?? "");
    for (const menu of Object.values(this.menus)) menu.onchange = () => this.draw();
  }

  async show() {
    await this.draw(this.batch.chosen.y);
    this.figure.plot.on("plotly_click", ({ points }) => this.onPick(points[0].customdata));
  }

  column(name) {
    const at = this.batch.columns.findIndex((column) => column.name === name);
    return { ...this.batch.columns[at], of: (job) => this.batch.rows[job][at] };
  }

  async draw(wantedY = this.menus.y.value) {
    document.body.dataset.state = "drawing";
    const { batch, menus } = this;
    fillMenu(
      menus.y,
      named(batch.axes).map((option) => ({ ...option, disabled: option.value === menus.x.value })),
      wantedY,
    );
    const [x, y] = (this.axes = [this.column(menus.x.value), this.column(menus.y.value)]);
    const shade = menus.shade.value ? this.column(menus.shade.value) : null;
    const [name, status] = [this.column("name"), this.column("status")];
    const { rows, labels } = await unpacked(batch.fronts.find(({ pair }) => pair[0] === x.name && pair[1] === y.name));
    this.front = [...rows];
    const known = [...batch.rows.keys()].filter((job) => [x, y].every((column) => typeof column.of(job) === "number"));
    const [met, missed] = [true, false].map((wanted) =>
      known.filter((job) => batch.successes.includes(status.of(job)) === wanted),
    );
    const size = Math.min(Math.max(220 / Math.sqrt(known.length), 3), 9);
    const points = (jobs, style) => ({
      x: jobs.map(x.of),
      y: jobs.map(y.of),
      customdata: jobs,
      mode: "markers",
      ...style,
    });
    const shading = shade && { color: met.map(shade.of), colorscale: "Viridis", colorbar: colourBar(shade.name) };
    const shown = [...new Map([x, y, shade].filter(Boolean).map((column) => [column.name, column])).values()];
    await this.figure.show({
      traces: [
        points(missed, { marker: { size, symbol: "x-thin", line: { color: "#8993a0", width: 1.2 } } }),
        points(met, { marker: { size, color: colourOf(0), ...shading } }),
        points(this.front, {
          mode: "lines+markers",
          line: { color: FRONT_COLOUR, width: 1, shape: "hv" },
          marker: { size: size + 6, symbol: "circle-open" },
          hoverinfo: "skip",
        }),
      ],
      layout: {
        xaxis: axis(labels[0]),
        yaxis: axis(labels[1], { automargin: true }),
        annotations: this.pointer(),
        uirevision: `${x.name} ${y.name}`,
      },
      innerHeight: isPhone() ? 300 : 420,
      hasBar: shade !== null,
      describe: ({ customdata: job }) => [
        ["Job", name.of(job)],
        ["Status", status.of(job) + (this.front.includes(job) ? ", on the front" : "")],
        ...shown.map((column) => [column.name, cellText(column.of(job), column.decimals)]),
      ],
      key: [
        ["●", colourOf(0), `meets its spec (${grouped(met.length)})`],
        ...(missed.length ? [["×", "#8993a0", `does not (${grouped(missed.length)})`]] : []),
        ["○", FRONT_COLOUR, `Pareto front (${grouped(this.front.length)})`],
      ],
      caption:
        "The front joins the designs that meet their specs and that no other beats on both axes. Choose a point to find its row, or a row to find its point.",
    });
    this.onChange();
    document.body.dataset.state = "ready";
  }

  // Points at a job.
  pick(job) {
    this.picked = job;
    Plotly.relayout(this.figure.plot, { annotations: this.pointer() });
  }

  pointer() {
    const [x, y] = this.axes.map((column) => (this.picked === null ? null : column.of(this.picked)));
    return typeof x === "number" && typeof y === "number"
      ? [{ x, y, text: "", ax: 26, ay: -26, arrowhead: 2, arrowwidth: 2, standoff: 5 }]
      : [];
  }
}
