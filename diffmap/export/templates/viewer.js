// The interactive map. Places are (u, v): 0 to 1 from the left and from the top.
const NODATA = -32768;
const data = JSON.parse(document.getElementById("viewer-data").textContent);
const ui = Object.fromEntries([...document.querySelectorAll("#explore [id]")].map((e) => [e.id, e]));
let spot = null;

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
  const row = clamp(Math.floor(v * map.rows), map.rows - 1);
  const column = clamp(Math.floor(u * map.columns), map.columns - 1);
  const cell = (await cells(map))[row * map.columns + column];
  return cell === NODATA ? NaN : cell / 10 ** map.decimals;
}

function rangeOf(map, values) {
  if (!ui.stretch.checked) return [map.style.low, map.style.high];
  let [low, high] = [Infinity, -Infinity];
  for (const cell of values) if (cell !== NODATA) [low, high] = [Math.min(low, cell), Math.max(high, cell)];
  return low < high ? [low, high].map((cell) => cell / 10 ** map.decimals) : [map.style.low, map.style.high];
}

function colouring(style, [low, high]) {
  const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  if (style.classes) return (value) => rgb(style.classes[value]?.[1] ?? "#888888");
  const stops = style.colours.map(rgb);
  return (value) => {
    const at = clamp((value - low) / (high - low), 1) * (stops.length - 1);
    const below = Math.min(Math.floor(at), stops.length - 2);
    return stops[below].map((level, i) => Math.round(level + (stops[below + 1][i] - level) * (at - below)));
  };
}

function drawKey(map, [low, high]) {
  if (map.style.classes) {
    const entries = Object.values(map.style.classes).map(([label, colour]) => {
      const entry = element("span", { textContent: label });
      entry.prepend(element("i", {}, { background: colour }));
      return entry;
    });
    return ui.key.replaceChildren(...entries);
  }
  const bar = element("b", {}, { background: `linear-gradient(to right, ${map.style.colours})` });
  const ends = [low, (low + high) / 2, high].map((value) => digits(value, map.decimals));
  ends[1] = `${ends[1]} ${map.units}`;
  ui.key.replaceChildren(bar, ...ends.map((textContent) => element("span", { textContent })));
}

async function draw() {
  const layer = layerNamed(ui.layer.value);
  const map = mapOf(layer);
  const values = await cells(map);
  if (map !== mapOf(layerNamed(ui.layer.value))) return; // the reader has moved on
  const range = rangeOf(map, values);
  const colour = colouring(map.style, range);
  const image = new ImageData(map.columns, map.rows);
  const known = new Map();
  values.forEach((cell, i) => {
    if (cell === NODATA) return;
    if (!known.has(cell)) known.set(cell, [...colour(cell / 10 ** map.decimals), 255]);
    image.data.set(known.get(cell), 4 * i);
  });
  Object.assign(ui.map, { width: map.columns, height: map.rows });
  ui.map.getContext("2d").putImageData(image, 0, 0);
  drawKey(map, range);
  ui.period.disabled = layer.maps.length === 1;
  if (ui.period.disabled) ui.period.selectedIndex = 0;
  ui.marks.hidden = !ui.dots.checked;
  ui.grain.textContent =
    map.rows < data.rows ? `Shown in cells of about ${map.km} km. The GeoTIFF files are finer.` : "";
  await read();
}

function position({ u, v }) {
  if (!data.degrees.latitude) return "";
  const between = (grid) => {
    const last = grid.length - 1;
    const [i, j] = [v, u].map((share) => clamp(Math.floor(share * last), last - 1));
    const along = (row) => row[j] + (row[j + 1] - row[j]) * (u * last - j);
    return along(grid[i]) + (along(grid[i + 1]) - along(grid[i])) * (v * last - i);
  };
  const written = (angle, sides) => `${Math.abs(angle).toFixed(2)}° ${sides[+(angle < 0)]}`;
  const longitude = ((between(data.degrees.longitude) + 540) % 360) - 180;
  return `${written(between(data.degrees.latitude), "NS")}, ${written(longitude, "EW")}`;
}

function stationNear({ u, v }) {
  const pixels = (s) => Math.hypot((s.u - u) * ui.frame.clientWidth, (s.v - v) * ui.frame.clientHeight);
  const near = data.stations.filter((station) => pixels(station) < 8).sort((a, b) => pixels(a) - pixels(b));
  return ui.dots.checked && near.length ? `Station: ${near[0].name}${near[0].used ? "" : " (not used)"}` : "";
}

// Show what lies under the pointer: the value, its error, the place and the twelve months.
async function read() {
  const here = spot;
  if (!here) return;
  const layer = layerNamed(ui.layer.value);
  const map = mapOf(layer);
  const errorMap = layerNamed(`${layer.name}_sd`)?.maps.find((other) => other.period === map.period);
  const others = ["elevation", "extrapolated"].map((name) => layerNamed(name)?.maps[0]);
  const [value, error, elevation, beyond, ...months] = await Promise.all(
    [map, errorMap, ...others, ...layer.maps.slice(1)].map((one) => (one ? valueAt(one, here) : NaN)),
  );
  if (here !== spot || map !== mapOf(layerNamed(ui.layer.value))) return;
  const number = `${digits(value, map.decimals)} ${map.units}`.trim();
  ui.value.textContent = isNaN(value) ? "No data" : (map.style.classes?.[value]?.[0] ?? number);
  ui.place.textContent = [
    isNaN(error + value) ? "" : `Standard error ${digits(error, errorMap.decimals)}`,
    position(here) + (isNaN(elevation) ? "" : `, ${digits(elevation, 0)} m`),
    beyond > 0 ? "Extrapolated beyond the stations" : "",
    stationNear(here),
  ].filter(Boolean).join("\n");
  Object.assign(ui.pointer.style, { left: `${100 * here.u}%`, top: `${100 * here.v}%` });
  Object.assign(ui.pointer.dataset, { value: isNaN(value) ? "" : digits(value, map.decimals), left: here.u > 0.5 });
  ui.pointer.hidden = false;
  ui.seasons.replaceChildren(...(months.every(isNaN) ? [] : months.map((one, i) => bar(layer.maps[i + 1], one, map))));
}

function bar(month, value, shown) {
  const column = element("span", { textContent: month.name[0], className: month === shown ? "now" : "" });
  column.title = `${month.name}: ${isNaN(value) ? "no data" : digits(value, month.decimals)}`;
  column.prepend(element("i", {}, { height: `${70 * clamp(value / month.style.high || 0, 1)}px` }));
  return column;
}

function point(event) {
  const box = ui.map.getBoundingClientRect();
  spot = { u: clamp((event.clientX - box.left) / box.width, 1), v: clamp((event.clientY - box.top) / box.height, 1) };
  read();
}

function step(event) {
  const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (!move) return;
  event.preventDefault();
  const { u, v } = spot ?? { u: 0.5, v: 0.5 };
  spot = { u: clamp(u + move[0] / 100, 1), v: clamp(v + move[1] / 100, 1) };
  read();
}

if (window.DecompressionStream) {
  const longest = data.layers.reduce((a, b) => (b.maps.length > a.maps.length ? b : a));
  ui.layer.append(...data.layers.map((layer) => new Option(layer.title, layer.name)));
  ui.period.append(...longest.maps.map((map) => new Option(map.name, map.period)));
  ui.marks.classList.toggle("many", data.stations.length > 100);
  for (const { u, v, used } of data.stations) {
    ui.marks.append(element("i", { className: used ? "" : "unused" }, { left: `${100 * u}%`, top: `${100 * v}%` }));
  }
  ui.frame.style.setProperty("--aspect", data.aspect);
  ui.place.textContent = "Point at the map, or tap it, to read a value.";
  ui.viewer.addEventListener("change", draw);
  ui.frame.addEventListener("pointermove", point);
  ui.frame.addEventListener("pointerdown", point);
  ui.frame.addEventListener("keydown", step);
  await draw();
  ui["viewer-missing"].hidden = true;
  ui.viewer.hidden = false;
}
