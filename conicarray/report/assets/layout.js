// The elements, coloured by what they are or by what they are driven with.

// More markers than this would stall a browser, so the elements then become the cells of an image.
const MOST_MARKERS = 20000;
const RASTER_CELLS = 400;
const AMPLITUDE_SCALE = [
  [0, "#fbf6c8"],
  [0.33, "#8fd0b6"],
  [0.66, "#2a93bd"],
  [1, "#1c3283"],
];
const PHASE_SCALE = [
  [0, "#3b6fb6"],
  [0.25, "#4bb58b"],
  [0.5, "#f2d054"],
  [0.75, "#d1497f"],
  [1, "#3b6fb6"],
];

const outlineShape = (corners, style) => ({ type: "path", path: `M${corners.join("L")}Z`, layer: "below", ...style });

// One line with gaps, from pairs of ends.
function segmentsTrace(segments, colour) {
  const along = (axisNumber) => segments.flatMap(([from, to]) => [from[axisNumber], to[axisNumber], null]);
  return { x: along(0), y: along(1), mode: "lines", line: { color: colour, width: 1 }, hoverinfo: "skip" };
}

class ElementLayout {
  constructor(elements) {
    this.elements = elements;
    this.projections = projectionsOf(elements);
    this.figure = new Figure("layout", () => this.draw());
    [this.colourMenu, this.viewMenu] = [byId("layout-colour"), byId("layout-view")];
    this.colourMenu.onchange = this.viewMenu.onchange = () => this.draw();
    fillMenu(this.viewMenu, named(Object.keys(this.projections)));
  }

  async show(drive) {
    const { types, subarrays } = this.elements;
    const isFirst = !this.drive;
    this.drive = drive;
    if (isFirst) {
      const isTapered = extent(drive.amplitude)[0] < 0.999 && !this.projections[this.viewMenu.value](drive).isStems;
      const isPhased = extent(drive.phase)[1] > extent(drive.phase)[0];
      const choices = ["amplitude", "phase", ...(types.length > 1 ? ["type"] : []), ...(subarrays ? ["subarray"] : [])];
      fillMenu(
        this.colourMenu,
        named(choices),
        types.length > 1 ? "type" : isPhased && !isTapered ? "phase" : "amplitude",
      );
    }
    await this.draw();
    if (isFirst) this.figure.plot.on("plotly_relayout", () => this.rescale());
  }

  async draw() {
    const { elements, figure } = this;
    const projection = this.projections[this.viewMenu.value];
    const places = (this.places = projection(this.drive));
    const { values, scale, key, hasBar } = this.colouring();
    const fences = projection.isPlan ? elements.fences : [];
    const [width, height] = [figure.innerWidth, Math.min(figure.innerWidth, 480)];
    const ranges = this.ranges(fences, width, height);
    const raster = elements.x.length > MOST_MARKERS && this.raster(values, ranges);
    const rim = { color: "#1c2530", width: elements.x.length > 1500 ? 0 : 0.6 };
    const marker = { color: values, ...scale, size: this.sizes(width / (ranges[0][1] - ranges[0][0])), line: rim };
    const dots = raster
      ? { ...raster.trace, ...scale, zmin: scale.cmin, zmax: scale.cmax }
      : { x: places.across, y: places.up, mode: "markers", marker };
    const shapes = [
      ...fences.map((corners) => outlineShape(corners, { line: { color: "#7d8896", width: 1, dash: "dash" } })),
      ...(projection.isPlan ? elements.barred : []).map((corners) =>
        outlineShape(corners, { fillcolor: "#dde2e8", line: { color: "#7d8896", width: 1 } }),
      ),
    ];
    const links = raster ? [] : this.links();
    await figure.show({
      traces: [segmentsTrace(raster ? [] : this.stems(), "#b9c2cd"), segmentsTrace(links, "#1c2530"), dots],
      layout: {
        xaxis: axis(places.titles[0], { range: ranges[0] }),
        yaxis: axis(places.titles[1], { range: ranges[1], ...(places.toScale && { scaleanchor: "x" }) }),
        margin: { r: figure.barWidth },
        shapes,
        uirevision: `${this.viewMenu.value} ${width}`,
      },
      innerHeight: height,
      hasBar,
      describe: ({ pointNumber }) => this.rows(raster ? raster.numbers[pointNumber[0]][pointNumber[1]] : pointNumber),
      key: [
        ...key,
        ...(links.length ? [["─", "#1c2530", "joins a subarray"]] : []),
        ...(fences.length ? [["╍", "#7d8896", "limit"]] : []),
        ...(shapes.length > fences.length ? [["■", "#b9c2cd", "keep-out"]] : []),
      ],
      caption: `Phases include the beam's steering, at the design frequency.${raster ? " There are too many elements to draw apart, so each cell shows one of those in it." : ""}`,
    });
    this.rescale();
  }

  colouring() {
    const { types, kinds, subarrays } = this.elements;
    const name = this.colourMenu.value;
    if (name === "amplitude" || name === "phase") {
      const isPhase = name === "phase";
      const colorbar = isPhase ? colourBar("phase (°)", { dtick: 90 }) : colourBar("amplitude");
      const scale = {
        cmin: 0,
        cmax: isPhase ? 360 : 1,
        colorscale: isPhase ? PHASE_SCALE : AMPLITUDE_SCALE,
        colorbar,
        showscale: true,
      };
      return { values: this.drive[name], scale, key: [], hasBar: true };
    }
    const last = PALETTE.length - 1;
    const counted = (type, kind) => `${type.name} (${grouped(kinds.filter((each) => each === kind).length)})`;
    return {
      values: (name === "type" ? kinds : subarrays).map((number) => number % PALETTE.length),
      scale: {
        cmin: 0,
        cmax: last,
        colorscale: PALETTE.map((colour, number) => [number / last, colour]),
        showscale: false,
      },
      key: name === "type" ? types.map((type, kind) => ["●", colourOf(kind), counted(type, kind)]) : [],
      hasBar: false,
    };
  }

  // The spans of both axes. A limit is shown whole, unless the layout would be lost in it.
  ranges(fences, width, height) {
    const { across, up, toScale, isStems } = this.places;
    const { spacing, types } = this.elements;
    const size = ([low, high]) => high - low;
    const padded = ([low, high], room) => [low - room, high + room];
    let spans = [extent(across), extent(up)];
    if (!toScale)
      return spans.map((span, number) => (isStems && number ? [0, 1.06] : padded(span, 0.05 * size(span) || spacing)));
    const fenced = spans.map((span, number) => extent([...span, ...fences.flat().map((corner) => corner[number])]));
    if (Math.max(...fenced.map(size)) < 4 * Math.max(...spans.map(size))) spans = fenced;
    const room = Math.max(spacing / 2, ...types.map((type) => type.radius ?? 0));
    const perPixel = 1.05 * Math.max((size(spans[0]) + 2 * room) / width, (size(spans[1]) + 2 * room) / height);
    return spans.map((span, number) => padded(span, (perPixel * [width, height][number] - size(span)) / 2));
  }

  // In pixels. An aperture is drawn at its size, and any other element as a dot.
  sizes(pixelsPerUnit) {
    const { types, kinds, spacing } = this.elements;
    this.pixelsPerUnit = pixelsPerUnit;
    if (!this.places.toScale) return kinds.length > 150 ? 4 : 9;
    const dot = Math.min(Math.max(0.85 * spacing * pixelsPerUnit, 3), 17);
    const sizes = types.map(({ radius }) => (radius ? Math.max(2 * radius * pixelsPerUnit, 3) : dot));
    return sizes.length > 1 ? Array.from(kinds, (kind) => sizes[kind]) : sizes[0];
  }

  // Markers keep their size in pixels, so a zoom must give them a new one.
  rescale() {
    const { plot, innerWidth } = this.figure;
    const [low, high] = plot.layout.xaxis.range;
    const pixelsPerUnit = innerWidth / (high - low);
    if (this.places.toScale && plot.data[2].marker && Math.abs(pixelsPerUnit / this.pixelsPerUnit - 1) > 0.02) {
      Plotly.restyle(plot, { "marker.size": [this.sizes(pixelsPerUnit)] }, [2]);
    }
  }

  stems() {
    const { across, up, isStems } = this.places;
    return isStems
      ? Array.from(across, (at, i) => [
          [at, 0],
          [at, up[i]],
        ])
      : [];
  }

  // From each element to the nearest of those before it in its subarray.
  links() {
    const { across, up } = this.places;
    const [members, links] = [new Map(), []];
    this.elements.subarrays?.forEach((subarray, i) => {
      const [place, earlier] = [[across[i], up[i]], members.get(subarray) ?? []];
      const distance = ([x, y]) => Math.hypot(x - place[0], y - place[1]);
      if (earlier.length) links.push([place, earlier.reduce((a, b) => (distance(b) < distance(a) ? b : a))]);
      earlier.push(place);
      members.set(subarray, earlier);
    });
    return links;
  }

  // An image, and the number of the element that each of its cells shows.
  raster(values, ranges) {
    const { across, up, toScale } = this.places;
    const steps = ranges.map(([low, high]) =>
      Math.max((high - low) / RASTER_CELLS, toScale ? 1.01 * this.elements.spacing : 0),
    );
    const [columns, rows] = ranges.map(([low, high], number) => Math.ceil((high - low) / steps[number]) + 1);
    const numbers = Array.from({ length: rows }, () => Array(columns).fill(null));
    across.forEach(
      (at, i) =>
        (numbers[Math.round((up[i] - ranges[1][0]) / steps[1])][Math.round((at - ranges[0][0]) / steps[0])] = i),
    );
    const z = numbers.map((row) => row.map((i) => (i === null ? null : values[i])));
    return { numbers, trace: { type: "heatmap", z, x0: ranges[0][0], dx: steps[0], y0: ranges[1][0], dy: steps[1] } };
  }

  rows(i) {
    if (i === null) return null;
    const { x, y, z, unit, decimals, types, kinds, subarrays, normals } = this.elements;
    const coordinates = z.some((height) => height !== 0) ? [x, y, z] : [x, y];
    const listed = (columns, digits) => columns.map((column) => fixed(column[i], digits)).join(", ");
    const amplitude = this.drive.amplitude[i];
    return [
      ["Element", String(i)],
      [["x", "y", "z"].slice(0, coordinates.length).join(", "), `${listed(coordinates, decimals)} ${unit}`],
      ["Type", types[kinds[i]].name],
      ["Amplitude", amplitude ? `${fixed(amplitude, 4)} (${decibels(20 * Math.log10(amplitude))})` : "off"],
      ["Phase", `${fixed(this.drive.phase[i], 1)}°`],
      ...(subarrays ? [["Subarray", String(subarrays[i])]] : []),
      ...(normals ? [["Normal", listed(normals, 3)]] : []),
    ];
  }
}
