// The pattern along one line, against the mask.

// A bound that holds in a single direction, as on a null, has no length to draw.
function lonePoints(along, bound) {
  const differs = (i, j) => !(Math.abs(bound[i] - bound[j]) < 3);
  const kept = [...bound.keys()].filter((i) => !Number.isNaN(bound[i]) && differs(i, i - 1) && differs(i, i + 1));
  return { x: kept.map((i) => along[i]), y: kept.map((i) => bound[i]) };
}

class PatternCut {
  constructor() {
    this.figure = new Figure("cut", () => this.draw());
    [this.lineMenu, this.spanMenu] = [byId("cut-line"), byId("cut-span")];
    this.lineMenu.onchange = this.spanMenu.onchange = () => this.draw();
  }

  show(view) {
    fillMenu(this.lineMenu, numbered(view.cuts.map((cut) => cut.title)));
    fillMapMenu(this.spanMenu, view, this.view);
    this.view = view;
    return this.draw();
  }

  draw() {
    const { floor, component, unit, resolution, cuts, maps } = this.view;
    const cut = cuts[this.lineMenu.value];
    const { along, level, alongX, sphere } = cut;
    const side = maps[this.spanMenu.value][alongX ? "x" : "y"];
    const span = sphere ? extent(along) : [side.first, side.last];
    const bounds = Object.entries(BOUNDS).filter(([key]) => cut[key]);
    const traces = [
      { x: along, y: level, mode: "lines", line: { color: colourOf(0), width: 1.4 } },
      ...bounds.flatMap(([key, { colour, dash }]) => [
        { x: along, y: cut[key], mode: "lines", line: { color: colour, dash, width: 1.6 }, hoverinfo: "skip" },
        {
          ...lonePoints(along, cut[key]),
          mode: "markers",
          marker: { color: colour, size: 8, symbol: "diamond" },
          hoverinfo: "skip",
        },
      ]),
    ];
    const top = Math.max(0, extent(level)[1], ...bounds.map(([key]) => extent(cut[key])[1]));
    const name = (sphere ? ["θ (°)", "φ (°)"] : ["v", "u"])[Number(alongX)];
    const spike = {
      showspikes: true,
      spikemode: "across",
      spikethickness: -1,
      spikedash: "dot",
      spikecolor: "#5a6675",
    };
    return this.figure.show({
      traces,
      layout: {
        xaxis: axis(name, { range: span, ...spike, ...(sphere && { dtick: isPhone() ? 90 : 30 }) }),
        yaxis: axis(`${component} level (${unit})`.trim(), { range: [floor, top + 0.04 * (top - floor)] }),
        hovermode: "x",
        uirevision: `${name} ${span}`,
      },
      innerHeight: isPhone() ? 240 : 330,
      describe: ({ pointNumber: i }) =>
        sampleRows(cut, i, ...(alongX ? [along[i], cut.fixed] : [cut.fixed, along[i]]), resolution),
      key: [
        ["━", colourOf(0), "level"],
        ...bounds.map(([, { mark, colour, name }]) => [mark, colour, name.toLowerCase()]),
      ],
      caption: `${cut.title}.${sphere && !alongX ? " A negative θ lies beyond the pole, half a turn away in φ." : ""}`,
    });
  }
}
