// Fill the controls, and listen.
if (window.DecompressionStream) {
  const longest = data.layers.reduce((a, b) => (b.maps.length > a.maps.length ? b : a));
  ui.layer.append(...data.layers.map((layer) => new Option(layer.title, layer.name)));
  ui.period.append(...longest.maps.map((map) => new Option(map.name, map.period)));
  ui.marks.classList.toggle("many", data.stations.length > 100);
  for (const { u, v, used } of data.stations) {
    ui.marks.append(element("i", { className: used ? "" : "unused" }, percent({ u, v })));
  }
  for (const site of [...data.sites].reverse()) ui.sites.append(element("b", { textContent: site.rank }, percent(site)));
  ui.names.append(...named.map(({ name }) => new Option(name)));
  ui.outlines.setAttribute("d", data.outlines);
  ui.window.style.setProperty("--aspect", data.aspect);
  ui.place.textContent = "Point at the map to read a value. Click, and that place's twelve months appear below.";
  ui.viewer.addEventListener("change", ({ target }) => (target === ui.find ? find() : draw()));
  ui.find.addEventListener("keydown", ({ key }) => key === "Enter" && find());
  for (const link of document.querySelectorAll("a[data-find]")) link.addEventListener("click", follow);
  // After Back, the browser puts the controls as the reader left them, and sends no event.
  addEventListener("pageshow", () => setTimeout(draw));
  const handlers = { pointerdown: press, pointermove: move, pointerup: release, pointercancel: release, wheel, keydown: key };
  for (const [name, handler] of Object.entries(handlers)) ui.window.addEventListener(name, handler, { passive: false });
  ui.window.addEventListener("dblclick", (event) => zoomBy(2, placeOf(event)));
  for (const [name, factor] of [["zoom-in", 2], ["zoom-out", 0.5], ["zoom-all", 0]]) {
    ui[name].addEventListener("click", () => zoomBy(factor));
  }
  new ResizeObserver(showView).observe(ui.window);
  await draw();
  ui["viewer-missing"].hidden = true;
  ui.viewer.hidden = false;
  showView();
}
