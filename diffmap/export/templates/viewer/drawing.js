// Colouring the chosen map.
const inSteps = (style) => style.breaks?.length > 0; // they cover the map's own range already

function rangeOf(map, values) {
  if (!ui.stretch.checked || inSteps(map.style)) return [map.style.low, map.style.high];
  let [low, high] = [Infinity, -Infinity];
  for (const cell of values) if (cell !== NODATA) [low, high] = [Math.min(low, cell), Math.max(high, cell)];
  return low < high ? [low, high].map((cell) => cell / 10 ** map.decimals) : [map.style.low, map.style.high];
}

function colouring(style, [low, high]) {
  const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  if (style.classes) return (value) => rgb(style.classes[value]?.[1] ?? "#888888");
  const stops = style.colours.map(rgb);
  if (inSteps(style)) return (value) => stops[style.breaks.filter((edge) => value >= edge).length];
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
  const edges = [low, ...map.style.breaks, high].map((edge) => `${(100 * (edge - low)) / (high - low)}%`);
  const colours = map.style.colours.map((hex, i) => (inSteps(map.style) ? `${hex} ${edges[i]} ${edges[i + 1]}` : hex));
  const bar = element("b", {}, { background: `linear-gradient(to right, ${colours})` });
  const ends = [low, (low + high) / 2, high].map((value) => digits(value, map.decimals));
  ends[1] = `${ends[1]} ${map.units}`;
  ui.key.replaceChildren(bar, ...ends.map((textContent) => element("span", { textContent })));
}

async function draw() {
  const layer = layerNamed(ui.layer.value);
  const map = mapOf(layer);
  const values = await cells(map);
  if (map !== mapOf(layerNamed(ui.layer.value))) return draw(); // the browser may change a control with no event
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
  // An overview's last cells may reach beyond the map's edge.
  ui.map.style.width = `${(100 * map.columns * map.factor) / data.columns}%`;
  ui.map.style.height = `${(100 * map.rows * map.factor) / data.rows}%`;
  ui.map.getContext("2d").putImageData(image, 0, 0);
  drawKey(map, range);
  ui.period.disabled = layer.maps.length === 1;
  if (ui.period.disabled) ui.period.selectedIndex = 0;
  ui.marks.hidden = !ui.dots.checked;
  ui.sites.hidden = !ui.numbers.checked;
  ui.grain.textContent = map.factor > 1 ? `Shown in cells of about ${map.km} km. The study's own maps are finer.` : "";
  await read();
}
