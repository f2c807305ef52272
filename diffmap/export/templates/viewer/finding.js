// Finding a station, a site or a coordinate, and going there.
const FOUND_ZOOM = 4;
const named = [...data.sites, ...data.stations];

// Degrees north and east from "23.5, 121" or "23.5° N 121° E"; letters may put the east first.
function coordinates(text) {
  const angle = String.raw`([-+]?\d+(?:\.\d+)?)\s*°?\s*([NSEW]?)`;
  const parts = text.replaceAll("−", "-").toUpperCase().match(`^${angle}(?:\\s*[,;]\\s*|\\s+)${angle}$`);
  if (!parts) return null;
  const [first, second] = [1, 3].map((at) => parts[at] * (/[SW]/.test(parts[at + 1]) ? -1 : 1));
  return /[EW]/.test(parts[2]) || /[NS]/.test(parts[4]) ? [second, first] : [first, second];
}

// Inverts `degreesAt` by Newton's method.
function placeAt([north, east]) {
  const [place, step] = [{ u: 0.5, v: 0.5 }, 1e-4];
  for (let i = 0; i < 12; i++) {
    const { u, v } = place;
    const [[y, x], [yu, xu], [yv, xv]] = [place, { u: u + step, v }, { u, v: v + step }].map(degreesAt);
    const [dy, dx] = [north - y, wrapped(east - x)];
    const determinant = ((xu - x) * (yv - y) - (xv - x) * (yu - y)) / step;
    place.u += (dx * (yv - y) - dy * (xv - x)) / determinant;
    place.v += (dy * (xu - x) - dx * (yu - y)) / determinant;
  }
  return place;
}

// Without case or accents, so that "sao luis" finds São Luís.
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

function placeNamed(text) {
  const wanted = plain(text);
  const exact = named.find((one) => plain(one.name) === wanted || plain(one.id ?? "") === wanted);
  return exact ?? named.find((one) => plain(one.name).includes(wanted));
}

async function find() {
  const text = ui.find.value.trim();
  const degrees = data.degrees.latitude && coordinates(text);
  const place = text && (degrees ? placeAt(degrees) : placeNamed(text));
  const found = place && onMap(place);
  const missed = degrees ? "That place is off the map. Give the latitude first." : "No station or site has that name.";
  ui["not-found"].textContent = found || !text ? "" : missed;
  if (!found) return;
  spot = { u: place.u, v: place.v };
  Object.assign(view, spot, { zoom: Math.max(view.zoom, FOUND_ZOOM) });
  showView();
  await pick(spot);
}

// A link in the text that names a place and a layer.
function follow({ currentTarget: { dataset } }) {
  [ui.layer.value, ui.period.value, ui.find.value] = [dataset.layer, "annual", dataset.find];
  draw().then(find);
}
