// The read-out of one sample of a pattern: its direction, its level and the mask there.

const DEGREE = Math.PI / 180;
const BOUNDS = {
  upper: { name: "Mask, at most", colour: "#b3261e", dash: "solid", mark: "━" },
  lower: { name: "Mask, at least", colour: "#17713f", dash: "solid", mark: "━" },
  reached: { name: "Minimised to", colour: "#1c2530", dash: "dash", mark: "╍" },
};

// From u and v; or on the sphere, from φ and θ, where a negative θ lies beyond the pole.
function directionAt(sphere, x, y) {
  if (!sphere) {
    const theta = Math.asin(Math.min(Math.hypot(x, y), 1)) / DEGREE;
    return { u: x, v: y, theta, phi: theta < 1e-9 ? 0 : Math.atan2(y, x) / DEGREE };
  }
  const sine = Math.sin(y * DEGREE);
  return {
    u: sine * Math.cos(x * DEGREE),
    v: sine * Math.sin(x * DEGREE),
    theta: Math.abs(y),
    phi: y < 0 ? x + 180 : x,
  };
}

// `samples` are a map or a cut. Narrower lobes, which have a finer `resolution` in u, need more decimals.
function sampleRows(samples, index, x, y, resolution) {
  if (Number.isNaN(samples.level[index])) return null;
  const { u, v, theta, phi } = directionAt(samples.sphere, x, y);
  const decimals = Math.max(4, Math.ceil(2.5 - Math.log10(resolution)));
  const turn = Number((((phi % 360) + 360) % 360).toFixed(decimals - 2)) % 360;
  const bounds = Object.entries(BOUNDS).filter(([key]) => Number.isFinite(samples[key]?.[index]));
  return [
    ["Level", decibels(samples.level[index])],
    ...(bounds.length
      ? bounds.map(([key, { name }]) => [name, decibels(samples[key][index])])
      : [["Mask", "none here"]]),
    ["u, v", `${fixed(u, decimals)}, ${fixed(v, decimals)}`],
    ["θ, φ", `${fixed(theta, decimals - 2)}°, ${fixed(turn, decimals - 2)}°`],
  ];
}
