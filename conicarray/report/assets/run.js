// A run's page: the choice of beam, frequency and field, which every plot follows.

start(async ({ layout, beams, views, first }) => {
  const { choices } = beams;
  const [beamMenu, frequencyMenu, fieldMenu] = ["beam", "frequency", "field"].map((id) => byId(id));
  const hasPattern = "maps" in views[first];
  byId("map-section").hidden = byId("cut-section").hidden = !hasPattern;
  const fieldsOf = (view) => [view, ...(view.otherFields ?? [])];
  fillMenu(fieldMenu, numbered(fieldsOf(views[first]).map((field) => field.component ?? "")));
  byId("choices").hidden = choices.length < 2 && fieldMenu.length < 2;
  const plots = [
    ...(hasPattern ? [new PatternMap(), new PatternCut()] : []),
    new ElementLayout(await unpacked(layout)),
  ];
  const isDrawn = (choice) => choice.key in views;
  const drawnBeams = [...new Set(choices.filter(isDrawn).map((choice) => choice.beam))];
  const worst = choices.find((choice) => choice.worst && choice.key !== "sector");
  const table = new SortableTable("beams", beams, choices.length > 1 ? pickRow : null);
  let latest;

  async function choose(choice) {
    latest = choice;
    document.body.dataset.state = "drawing";
    const label = (beam) => beam + (beam === worst?.beam && drawnBeams.length > 1 ? ", the worst" : "");
    fillMenu(
      beamMenu,
      drawnBeams.map((beam) => ({ value: beam, label: label(beam) })),
      choice.beam,
    );
    const band = choices.filter((each) => each.beam === choice.beam);
    const option = (each) => ({
      value: each.key,
      label: each.frequency + (each === worst ? ", the worst" : ""),
      disabled: !isDrawn(each),
    });
    fillMenu(frequencyMenu, band.map(option), choice.key);
    // The worst beam of a sector has one frequency, which the reader must still see.
    frequencyMenu.parentElement.hidden = choices.every((each) => each.frequency === choice.frequency);
    if (choices.length > 1) table.pick(choices.indexOf(choice));
    const view = await unpacked(views[choice.key]);
    if (latest !== choice) return;
    await Promise.all(plots.map((plot) => plot.show({ ...view, ...fieldsOf(view)[fieldMenu.value] })));
    document.body.dataset.state = "ready";
  }

  function pickRow(number) {
    if (!isDrawn(choices[number])) return;
    choose(choices[number]);
    byId("explorer").scrollIntoView({ behavior: "smooth" });
  }

  beamMenu.onchange = () => {
    const band = choices.filter((each) => each.beam === beamMenu.value && isDrawn(each));
    choose(band.find((each) => each.frequency === latest.frequency) ?? band[0]);
  };
  frequencyMenu.onchange = () => choose(choices.find((each) => each.key === frequencyMenu.value));
  fieldMenu.onchange = () => choose(latest);
  await choose(choices.find((each) => each.key === first));
});
