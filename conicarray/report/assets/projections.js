// The ways to lay a set of elements on the page.

// By name, the best first. Each gives the elements' places across and up, and the titles of those axes.
function projectionsOf({ x, y, z, unit, normals }) {
  const spreads = [x, y, z].map((values) => extent(values)).map(([low, high]) => high > low);
  const titled = (name) => `${name} (${unit})`;
  const flat = (across, up, names) => () => ({ across, up, titles: [...names].map(titled), toScale: true });
  const stems = (along, name) => (drive) => ({
    across: along,
    up: drive.amplitude,
    titles: [titled(name), "amplitude"],
    isStems: true,
  });
  const found = {};
  if (spreads.filter(Boolean).length <= 1) {
    const number = Math.max(spreads.indexOf(true), 0);
    found["amplitudes"] = stems([x, y, z][number], "xyz"[number]);
  } else if (spreads.every(Boolean)) {
    // From 30° round from the x axis, and 25° above the xy plane.
    const [turn, tilt] = [30 * DEGREE, 25 * DEGREE];
    const across = x.map((_, i) => y[i] * Math.cos(turn) - x[i] * Math.sin(turn));
    const up = x.map(
      (_, i) => z[i] * Math.cos(tilt) - (x[i] * Math.cos(turn) + y[i] * Math.sin(turn)) * Math.sin(tilt),
    );
    const azimuths = x.map((_, i) => Math.atan2(y[i], x[i]) / DEGREE);
    const solids = [
      ["from θ 65°, φ 30°", flat(across, up, ["across", "up"])],
      ["unrolled about z", () => ({ across: azimuths, up: z, titles: ["azimuth (°)", titled("z")] })],
    ];
    // Unrolled, no element of a cylinder hides another.
    const isCylinder = normals?.[2].every((upwards) => upwards === 0);
    Object.assign(found, Object.fromEntries(isCylinder ? solids.reverse() : solids));
  }
  if (spreads[2] && spreads[0]) found["x and z"] = flat(x, z, "xz");
  if (spreads[2] && spreads[1]) found["y and z"] = flat(y, z, "yz");
  found["x and y"] = Object.assign(flat(x, y, "xy"), { isPlan: true });
  return found;
}
