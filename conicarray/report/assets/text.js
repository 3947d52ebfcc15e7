// Numbers and names as text. No string is ever given to the page as HTML.

const byId = (id) => document.getElementById(id);

function element(name, properties = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

const withMinus = (text) => text.replace(/^-(?=[0.]*$)/, "").replace(/^-/, "−");
const fixed = (value, decimals) => withMinus(value.toFixed(decimals));
const decibels = (value) => `${fixed(value, 2)} dB`;
const grouped = (count) => count.toLocaleString("en");

// Without `decimals`, to six significant digits.
function cellText(value, decimals) {
  if (typeof value !== "number") return value ?? "";
  if (decimals != null) return fixed(value, decimals);
  if (Number.isInteger(value)) return withMinus(String(value));
  return withMinus(Math.abs(value) < 1e-4 ? value.toExponential(2) : String(Number(value.toPrecision(6))));
}

// Plotly reads tags in its labels, and fills in %{…}.
function plotText(text) {
  const short = text.length > 70 ? `${text.slice(0, 69)}…` : text;
  return short.replace(/[&<>%$]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}
