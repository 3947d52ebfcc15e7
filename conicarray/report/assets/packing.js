// Reads the page's data, and the arrays that packing.py made.

const MISSING = -(2 ** 31);

const pageData = () => JSON.parse(byId("data").textContent);

// A copy of any value, in which each packed array has become an array of numbers.
async function unpacked(value) {
  if (value === null || typeof value !== "object") return value;
  if (typeof value.packed === "string") return numbersOf(value);
  if (Array.isArray(value)) return Promise.all(value.map(unpacked));
  const entries = Object.entries(value).map(async ([key, item]) => [key, await unpacked(item)]);
  return Object.fromEntries(await Promise.all(entries));
}

async function numbersOf({ packed, decimals }) {
  const zipped = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Response(zipped).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / 4;
  const numbers = new Float64Array(count);
  const scale = 10 ** decimals;
  for (let i = 0, whole = 0; i < count; i++) {
    const step = bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
    whole = (whole + ((step >>> 1) ^ -(step & 1))) | 0;
    numbers[i] = whole === MISSING ? NaN : whole / scale;
  }
  return numbers;
}

// The least and the greatest, leaving out what is not a number.
function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}
