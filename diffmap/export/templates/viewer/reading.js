// What lies under the pointer, and the twelve months of the place that was clicked.
let spot = null;

const errorOf = (layer, map) => layerNamed(`${layer.name}_sd`)?.maps.find((other) => other.period === map.period);
const percent = ({ u, v }) => ({ left: `${100 * u}%`, top: `${100 * v}%` });

const wrapped = (longitude) => ((((longitude + 180) % 360) + 360) % 360) - 180;

// Latitude and longitude, the latter running on past the date line.
function degreesAt({ u, v }) {
  return [data.degrees.latitude, data.degrees.longitude].map((grid) => {
    const last = grid.length - 1;
    const [i, j] = [v, u].map((share) => clamp(Math.floor(share * last) || 0, last - 1));
    const along = (row) => row[j] + (row[j + 1] - row[j]) * (u * last - j);
    return along(grid[i]) + (along(grid[i + 1]) - along(grid[i])) * (v * last - i);
  });
}

function position(here) {
  if (!data.degrees.latitude) return "";
  const written = (angle, sides) => `${Math.abs(angle).toFixed(2)}° ${sides[+(angle < 0)]}`;
  const [latitude, longitude] = degreesAt(here);
  return `${written(latitude, "NS")}, ${written(wrapped(longitude), "EW")}`;
}

// The site and the station under the pointer, of those that are shown.
function marksAt({ u, v }) {
  const pixels = (s) => Math.hypot((s.u - u) * ui.frame.clientWidth, (s.v - v) * ui.frame.clientHeight);
  const nearest = (marks) => marks.filter((mark) => pixels(mark) < 8).sort((a, b) => pixels(a) - pixels(b))[0];
  const [site, station] = [ui.numbers.checked && nearest(data.sites), ui.dots.checked && nearest(data.stations)];
  return [site?.name, station && `Station: ${station.name}${station.used ? "" : " (not used)"}`];
}

// A layer's value and standard error at a place: first the year's, then each month's.
function readings(layer, here) {
  return Promise.all(
    layer.maps.map(async (map) => {
      const errors = errorOf(layer, map);
      const [value, error] = [await valueAt(map, here), errors ? await valueAt(errors, here) : NaN];
      return { map, value, error, errorText: isNaN(value + error) ? "" : digits(error, errors.decimals) };
    }),
  );
}

async function whereabouts(here) {
  const maps = ["elevation", "extrapolated"].map((name) => layerNamed(name)?.maps[0]);
  const [elevation, beyond] = await Promise.all(maps.map((map) => (map ? valueAt(map, here) : NaN)));
  return [
    position(here) + (isNaN(elevation) ? "" : `, ${digits(elevation, 0)} m`),
    beyond > 0 ? "Extrapolated beyond the stations" : "",
  ].filter(Boolean);
}

async function read() {
  const here = spot;
  if (!here) return;
  const layer = layerNamed(ui.layer.value);
  const map = mapOf(layer);
  const [all, lines] = [await readings(layer, here), await whereabouts(here)];
  if (here !== spot || map !== mapOf(layerNamed(ui.layer.value))) return;
  const { value, errorText } = all.find((one) => one.map === map);
  const number = isNaN(value) ? "" : digits(value, map.decimals);
  ui.value.textContent = number ? (map.style.classes?.[value]?.[0] ?? `${number} ${map.units}`.trim()) : "No data";
  ui.place.textContent = [...(errorText ? [`Standard error ${errorText}`] : []), ...lines, ...marksAt(here)].filter(Boolean).join("\n");
  Object.assign(ui.pointer.style, percent(here));
  Object.assign(ui.pointer.dataset, { value: number, left: here.u > view.u });
  ui.pointer.hidden = false;
  const months = all.slice(1);
  ui.seasons.replaceChildren(...(months.every((one) => isNaN(one.value)) ? [] : months.map((one) => bar(one, map))));
}

// A month's column, with a whisker of one standard error each way.
function bar({ map, value, error }, shown) {
  const pixels = (amount) => `${70 * clamp(amount / map.style.high || 0, 1)}px`;
  const column = element("span", { textContent: map.name[0], className: map === shown ? "now" : "" });
  const body = element("i", {}, { height: pixels(value) });
  if (error > 0) body.append(element("b", {}, { height: pixels(2 * error) }));
  column.prepend(body);
  return column;
}

// Tabulate every monthly layer at a place, each value with its error.
let pinned = null;
async function pick(here) {
  pinned = here;
  const layers = data.layers.filter((layer) => layer.maps.length > 1);
  const shown = layers.filter((layer) => !layers.some((other) => layer.name === `${other.name}_sd`));
  const rows = await Promise.all(shown.map((layer) => readings(layer, here)));
  const lines = await whereabouts(here);
  if (here !== pinned) return;
  ui.picked.hidden = ui.pin.hidden = rows.flat().every((one) => isNaN(one.value));
  if (ui.picked.hidden) return;
  const yearLast = ([year, ...months]) => [...months, year];
  const heading = (textContent, className = "") => element("th", { textContent, className });
  const [head, body] = [element("thead"), element("tbody")];
  const names = yearLast(rows[0]).map(({ map }) => (map.period === "annual" ? map.name : map.name.slice(0, 3)));
  head.insertRow().append(heading("", "text"), ...names.map((name) => heading(name)));
  shown.forEach((layer, i) => {
    const label = element("td", { textContent: layer.title, className: "text" });
    label.append(element("small", { textContent: layer.maps[0].units.replace(" a year", "") }));
    body.insertRow().append(label, ...yearLast(rows[i]).map(tableCell));
  });
  ui["picked-months"].replaceChildren(head, body);
  ui["picked-place"].textContent = lines.join(" · ");
  const [year, month] = shown[0].maps;
  const grain = year.km === month.km ? `${month.km} km` : `${month.km} km (the year's, ${year.km} km)`;
  ui["picked-grain"].textContent =
    month.factor > 1 ? `These are means over cells of about ${grain}; the study's own maps are finer.` : "";
  Object.assign(ui.pin.style, percent(here));
}

function tableCell({ map, value, errorText }) {
  const cell = element("td", { textContent: isNaN(value) ? "–" : digits(value, map.decimals) });
  if (errorText) cell.append(element("small", { textContent: ` ± ${errorText}` }));
  return cell;
}
