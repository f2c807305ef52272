// Zooming and panning. The map's frame slides and grows behind a window.
const view = { u: 0.5, v: 0.5, zoom: 1 }; // the place in the window's middle; 1 shows the whole map
const MOST_ZOOM = Math.max(4, Math.min(24, Math.max(data.rows, data.columns) / 25));
const CLICK_PIXELS = 4; // a press that strays further is a drag
const presses = new Map(); // where each finger, or the mouse, is now
let strayed = 0;

function placeOf({ clientX, clientY }) {
  const box = ui.frame.getBoundingClientRect();
  return { u: (clientX - box.left) / box.width, v: (clientY - box.top) / box.height };
}

const onMap = ({ u, v }) => u >= 0 && u <= 1 && v >= 0 && v <= 1;

function showView() {
  const [across, down] = [ui.window.clientWidth, ui.window.clientHeight];
  if (!across) return;
  const width = view.zoom * Math.min(across, down / data.aspect);
  const height = width * data.aspect;
  const within = (at, seen) => (seen >= 1 ? 0.5 : seen / 2 + clamp(at - seen / 2, 1 - seen));
  [view.u, view.v] = [within(view.u, across / width), within(view.v, down / height)];
  const box = { width, height, left: across / 2 - view.u * width, top: down / 2 - view.v * height };
  for (const [side, pixels] of Object.entries(box)) ui.frame.style[side] = `${pixels}px`;
  ui.window.classList.toggle("zoomed", view.zoom > 1);
  ui["zoom-in"].disabled = view.zoom >= MOST_ZOOM;
  ui["zoom-out"].disabled = ui["zoom-all"].disabled = view.zoom <= 1;
  showRuler(data.km / height);
  read();
}

function showRuler(kmPerPixel) {
  const power = 10 ** Math.floor(Math.log10(100 * kmPerPixel));
  const km = power * [5, 2, 1].find((step) => step * power <= 100 * kmPerPixel);
  ui.ruler.textContent = `${km.toLocaleString("en")} km`;
  ui.ruler.style.width = `${km / kmPerPixel}px`;
}

// The place `about` stays where it is on the screen.
function zoomBy(factor, about = view) {
  const zoom = 1 + clamp(view.zoom * factor - 1, MOST_ZOOM - 1);
  const closer = (axis) => about[axis] + ((view[axis] - about[axis]) * view.zoom) / zoom;
  Object.assign(view, { u: closer("u"), v: closer("v"), zoom });
  showView();
}

function point(event) {
  if (!onMap(placeOf(event))) return;
  spot = placeOf(event);
  read();
}

function press(event) {
  if (event.button) return;
  strayed = presses.size ? Infinity : 0;
  presses.set(event.pointerId, event);
  ui.window.setPointerCapture(event.pointerId);
  point(event);
}

function move(event) {
  const before = presses.get(event.pointerId);
  if (!before) return point(event);
  presses.set(event.pointerId, event);
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
  const other = [...presses.values()].find((one) => one !== event);
  if (other) return zoomBy(apart(event, other) / apart(before, other) || 1, placeOf(other));
  strayed += apart(event, before);
  const [from, to] = [placeOf(before), placeOf(event)];
  Object.assign(view, { u: view.u + from.u - to.u, v: view.v + from.v - to.v });
  showView();
}

function release(event) {
  const clicked = presses.delete(event.pointerId) && event.type === "pointerup" && strayed <= CLICK_PIXELS;
  if (clicked && onMap(placeOf(event))) pick(placeOf(event));
}

// The wheel scrolls the page until the reader has turned to the map. A touchpad's pinch has ctrlKey.
function wheel(event) {
  if (document.activeElement !== ui.window && !event.ctrlKey) return;
  if (view.zoom === 1 && event.deltaY > 0 && !event.ctrlKey) return;
  event.preventDefault();
  zoomBy(2 ** (-event.deltaY / (event.deltaMode ? 8 : 250)), placeOf(event));
}

function key(event) {
  if (event.ctrlKey || event.metaKey) return;
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
  const { u, v } = spot ?? view;
  if (step) {
    spot = { u: clamp(u + step[0] / 100 / view.zoom, 1), v: clamp(v + step[1] / 100 / view.zoom, 1) };
    Object.assign(view, spot);
    showView();
  } else if (factor) zoomBy(factor, { u, v });
  else if (event.key === "Enter") pick({ u, v });
  else return;
  event.preventDefault();
}
