// The pattern in two dimensions, with the edges of the mask's regions.

const MAGMA = ["#000004", "#1c1044", "#4f127b", "#812581", "#b5367a", "#e55064", "#fb8761", "#fec287", "#fcfdbf"];
const EDGE_COLOUR = "#19c3d6";
const MARK_COLOUR = "#2fd32f";

const stepOf = (side) => (side.last - side.first) / (side.cells - 1);
const spanOf = (side) => [side.first - stepOf(side) / 2, side.last + stepOf(side) / 2];

// Where the sample that a cell shows was taken.
function placeOfCell(map, row, column) {
  const index = row * map.x.cells + column;
  const pick = map.picks[index];
  const along = (side, cell, part) => side.first + (cell + (part - (side.fold - 1) / 2) / side.fold) * stepOf(side);
  return (
    map.exact[index] ?? [along(map.x, column, pick % map.x.fold), along(map.y, row, Math.floor(pick / map.x.fold))]
  );
}

class PatternMap {
  constructor() {
    this.figure = new Figure("map", () => this.draw());
    this.menu = byId("map-window");
    this.menu.onchange = () => this.draw();
  }

  show(view) {
    fillMapMenu(this.menu, view, this.view);
    this.view = view;
    return this.draw();
  }

  draw() {
    const { floor, component, unit, resolution, maps } = this.view;
    const map = maps[this.menu.value];
    const { x, y, level } = map;
    const isWithin = (side, place) => spanOf(side)[0] <= place && place <= spanOf(side)[1];
    const marks = map.marks.filter(({ at }) => isWithin(x, at[0]) && isWithin(y, at[1]));
    const cells = {
      type: "heatmap",
      z: Array.from({ length: y.cells }, (_, row) => Array.from(level.subarray(row * x.cells, (row + 1) * x.cells))),
      x0: x.first,
      dx: stepOf(x),
      y0: y.first,
      dy: stepOf(y),
      zmin: floor,
      zmax: Math.max(extent(level)[1], 0),
      colorscale: MAGMA.map((colour, number) => [number / (MAGMA.length - 1), colour]),
      colorbar: colourBar(unit),
    };
    const edges = { ...map.edges, mode: "lines", line: { color: EDGE_COLOUR, width: 1.2 }, hoverinfo: "skip" };
    const rings = {
      x: marks.map((mark) => mark.at[0]),
      y: marks.map((mark) => mark.at[1]),
      mode: "markers",
      marker: {
        symbol: marks.map((mark) => (mark.name === "peak" ? "triangle-up-open" : "circle-open")),
        size: 13,
        color: MARK_COLOUR,
        line: { width: 2 },
      },
      hoverinfo: "skip",
    };
    const square = { constrain: "domain", showgrid: false };
    const layout = map.sphere
      ? {
          xaxis: axis("φ (°)", { range: spanOf(x), dtick: 90 }),
          yaxis: axis("θ (°)", { range: spanOf(y).reverse(), dtick: 30 }),
        }
      : {
          xaxis: axis("u", { range: spanOf(x), ...square }),
          yaxis: axis("v", { range: spanOf(y), scaleanchor: "x", ...square }),
        };
    return this.figure.show({
      traces: [cells, edges, rings],
      layout: { ...layout, uirevision: `${map.title} ${x.first} ${y.first}` },
      innerHeight: Math.min(this.figure.innerWidth, 480),
      hasBar: true,
      describe: ({ pointNumber: [row, column] }) =>
        sampleRows(map, row * x.cells + column, ...placeOfCell(map, row, column), resolution),
      key: [
        ...(map.edges.x.length ? [["━", EDGE_COLOUR, "edges of the mask's regions"]] : []),
        ...marks.map((mark) => [mark.name === "peak" ? "△" : "○", MARK_COLOUR, mark.name]),
      ],
      caption: (component && `The ${component} field. `) + map.caption,
    });
  }
}
