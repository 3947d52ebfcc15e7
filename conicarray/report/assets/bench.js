// A bench's page: the performance profile of each group of problems, and the table of runs.

const DASHES = ["solid", "dash", "dashdot", "dot"];

start(async (bench) => {
  const menu = byId("problem-group");
  const figure = new Figure("profile", draw);
  const numberOf = (solver) => bench.solvers.indexOf(solver);

  function draw() {
    const { count, curves } = bench.profiles[menu.value];
    const solvedWithin = ({ factors, shares }, factor) =>
      Math.round(count * shares[factors.findLastIndex((each) => each <= factor)]);
    const line = (solver) => ({
      shape: "hv",
      width: 2.2,
      color: colourOf(numberOf(solver)),
      dash: DASHES[numberOf(solver) % DASHES.length],
    });
    const right = curves[0].factors.at(-1);
    return figure.show({
      traces: curves.map(({ solver, factors, shares }) => ({
        x: factors,
        y: shares,
        mode: "lines",
        line: line(solver),
      })),
      layout: {
        xaxis: axis("time, as a multiple of the quickest solver's", {
          type: "log",
          range: [0, Math.log10(right)],
          dtick: right > 200 ? 1 : "D2",
          minorloglabels: "complete",
          exponentformat: "none",
        }),
        yaxis: axis("problems solved", { range: [-0.02, 1.02], tickformat: ".0%" }),
        margin: { l: 58 },
        hovermode: "x",
        hoverdistance: -1,
      },
      innerHeight: isPhone() ? 260 : 380,
      describe: ({ x }) => [
        ["Within", `${x.toPrecision(3)} × the quickest`],
        ...curves.map((curve) => [curve.solver, `${solvedWithin(curve, x)} of ${count}`]),
      ],
      key: curves.map(({ solver }) => ["━", colourOf(numberOf(solver)), solver]),
      caption:
        "Each curve is the share of the problems that a solver solves within a factor of the quickest on each. Higher is better: the left end is how often it is the quickest, and the right end how often it succeeds.",
    });
  }

  new SortableTable("runs", bench);
  fillMenu(menu, numbered(bench.profiles.map(({ name, count }) => `${name} (${count})`)));
  menu.onchange = draw;
  byId("profile-section").hidden = !bench.profiles.length;
  if (bench.profiles.length) await draw();
});
