// A batch's page: the table of jobs and the trade-off plot, each of which finds a job in the other.

start(async (batch) => {
  const menu = byId("job-group");
  const statusAt = batch.columns.findIndex((column) => column.name === "status");
  const statuses = [...new Set(batch.rows.map((row) => row[statusAt]))];
  const plot = batch.axes.length ? new TradeoffPlot(batch, () => menu.value === "front" && listGroup(), pick) : null;
  const table = new SortableTable("jobs", batch, plot && pick);

  function pick(job) {
    table.pick(job);
    plot.pick(job);
  }

  function listGroup() {
    const front = new Set(plot?.front);
    const tests = { all: () => true, front: (job) => front.has(job) };
    table.keepTo(tests[menu.value] ?? ((job) => batch.rows[job][statusAt] === statuses[menu.value]));
  }

  const front = plot ? [{ value: "front", label: "the Pareto front" }] : [];
  fillMenu(menu, [{ value: "all", label: "all jobs" }, ...front, ...(statuses.length > 1 ? numbered(statuses) : [])]);
  menu.onchange = listGroup;
  byId("tradeoff-section").hidden = !plot;
  await plot?.show();
});
