// The interactive map's data. The files of this folder are joined into one script.
// Places are (u, v): 0 to 1 from the map's left and from its top.
const NODATA = -32768;
const data = JSON.parse(document.getElementById("viewer-data").textContent);
const ui = Object.fromEntries([...document.querySelectorAll("#explore [id]")].map((e) => [e.id, e]));

const layerNamed = (name) => data.layers.find((layer) => layer.name === name);
const mapOf = (layer) => layer.maps.find((map) => map.period === ui.period.value) ?? layer.maps[0];
const digits = (value, n) => value.toLocaleString("en", { minimumFractionDigits: n, maximumFractionDigits: n });
const clamp = (value, high) => Math.max(0, Math.min(high, value));

function element(tag, properties, style = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  Object.assign(made.style, style);
  return made;
}

// Undoes `pack` in report/viewer.py, once for each map.
function cells(map) {
  return (map.cells ??= (async () => {
    const packed = Uint8Array.from(atob(map.data), (letter) => letter.charCodeAt(0));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
    const values = new Int16Array(bytes.length / 2);
    for (let i = 0; i < values.length; i++) {
      values[i] = (i ? values[i - 1] : 0) + bytes[i] + 256 * bytes[values.length + i];
    }
    return values;
  })());
}

async function valueAt(map, { u, v }) {
  const row = clamp(Math.floor((v * data.rows) / map.factor), map.rows - 1);
  const column = clamp(Math.floor((u * data.columns) / map.factor), map.columns - 1);
  const cell = (await cells(map))[row * map.columns + column];
  return cell === NODATA ? NaN : cell / 10 ** map.decimals;
}
