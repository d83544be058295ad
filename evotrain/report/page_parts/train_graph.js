"use strict";
// Names reach the page through textContent alone, so they stay text.
const corridors = JSON.parse(document.getElementById("graph-data").textContent);
const svg = document.getElementById("train-graph"), tooltip = document.getElementById("tooltip");
const LEFT = 150, RIGHT = 985, TOP = 12, BOTTOM = 495, SHORTEST_S = 30;
const range = values => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
const spanOf = train => [train.paths[0][0][0], train.paths.at(-1).at(-1)[0]];
const day = range(corridors.flatMap(corridor => corridor.trains.flatMap(spanOf)));
let stations, trains, nearest, furthest, view = [...day], draggedFrom = null;

const xOf = seconds => LEFT + (RIGHT - LEFT) * (seconds - view[0]) / (view[1] - view[0]);
const yOf = metres => TOP + (BOTTOM - TOP) * (metres - nearest) / (furthest - nearest);
const timeAt = x => view[0] + (view[1] - view[0]) * (x - LEFT) / (RIGHT - LEFT);
const pointOf = event => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
const isShown = train => spanOf(train)[1] >= view[0] && spanOf(train)[0] <= view[1];

function clock(seconds) {
  const whole = Math.round(Math.max(seconds, 0));
  return [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60].map(part => String(part).padStart(2, "0")).join(":");
}

function add(parent, tag, attributes, text) {
  const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return element;
}

function draw() {
  svg.replaceChildren();
  let labelled = -Infinity;
  for (const [name, metres] of stations.filter(([, metres]) => metres >= nearest && metres <= furthest)) {
    const y = yOf(metres);
    add(svg, "line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y, y2: y });
    if (y - labelled < 10) continue;
    const label = add(svg, "text", { x: LEFT - 6, y: y + 4, "text-anchor": "end" }, name), letters = [...name].slice(0, 40);
    while (letters.pop() && label.getComputedTextLength() > LEFT - 8) label.textContent = letters.join("") + "…";
    labelled = y;
  }
  const step = [5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400].find(s => (view[1] - view[0]) / s <= 12) ?? 864000;
  for (let seconds = Math.ceil(view[0] / step) * step; xOf(seconds) < RIGHT - 10; seconds += step) {
    add(svg, "line", { class: "grid", x1: xOf(seconds), x2: xOf(seconds), y1: TOP, y2: BOTTOM });
    add(svg, "text", { x: xOf(seconds), y: BOTTOM + 16, "text-anchor": "middle" }, clock(seconds));
  }
  const plot = add(svg, "svg", { x: LEFT, width: RIGHT - LEFT, height: 520, viewBox: `${LEFT} 0 ${RIGHT - LEFT} 520` });
  const points = path => path.map(([seconds, metres]) => `${xOf(seconds).toFixed(1)},${yOf(metres).toFixed(1)}`).join(" ");
  for (const train of trains.filter(isShown)) {
    // Over many hours a move of seconds cannot be seen.
    for (const plan of train.late || view[1] - view[0] <= 3 * 3600 ? train.plans : []) add(plot, "polyline", { class: "plan", points: points(plan) });
    const look = train.late ? { class: "changed" } : train.route ? { style: `--route: ${train.colour}` } : {};
    train.lines = train.paths.map(path => add(plot, "polyline", { ...look, points: points(path) }));
  }
  document.getElementById("shown").textContent = `${clock(view[0])} to ${clock(view[1])}`;
}

function choose(number) {
  ({ stations, trains } = corridors[number]);
  [nearest, furthest] = range(trains.flatMap(train => train.paths.flatMap(path => range(path.map(point => point[1])))));
  [nearest, furthest] = [nearest - 0.1, furthest + 0.1];
  draw();
}

function show(start, length) {
  length = Math.min(Math.max(length, SHORTEST_S), day[1] - day[0]);
  start = Math.min(Math.max(start, day[0]), day[1] - length);
  view = [start, start + length];
  draw();
}

function zoom(factor, around = (view[0] + view[1]) / 2) {
  show(around - (around - view[0]) * factor, (view[1] - view[0]) * factor);
}

function describe(event) {
  const { x, y } = pointOf(event);
  let best = null;
  for (const train of trains.filter(isShown)) {
    for (const [station, arrives, departs, was] of train.calls) {
      const distance = Math.hypot(Math.max(xOf(arrives) - x, x - xOf(departs), 0), yOf(stations[station][1]) - y);
      if (!best || distance < best.distance) best = { distance, train, station, arrives, departs, was };
    }
  }
  for (const line of svg.querySelectorAll(".pointed")) line.classList.remove("pointed");
  tooltip.hidden = !best || x < LEFT;
  if (tooltip.hidden) return;
  for (const line of best.train.lines) line.classList.add("pointed");
  const route = best.train.route ? ` of route ${best.train.route}` : "";
  tooltip.textContent = `Train ${best.train.name}${route} at ${stations[best.station][0]}\narrives ${clock(best.arrives)}, departs ${clock(best.departs)}` + (best.was === undefined ? "" : ` (was ${clock(best.was)})`);
  tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 8)}px`;
  tooltip.style.top = `${event.clientY + 14}px`;
}

svg.addEventListener("wheel", event => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 0.7 : 1 / 0.7, timeAt(pointOf(event).x));
}, { passive: false });
svg.addEventListener("pointerdown", event => {
  draggedFrom = timeAt(pointOf(event).x);
  svg.setPointerCapture(event.pointerId);
});
for (const end of ["pointerup", "pointercancel"]) svg.addEventListener(end, () => { draggedFrom = null; });
svg.addEventListener("pointerleave", () => { tooltip.hidden = true; });
svg.addEventListener("pointermove", event => {
  if (draggedFrom === null) describe(event);
  else show(view[0] + draggedFrom - timeAt(pointOf(event).x), view[1] - view[0]);
});
document.getElementById("zoom-in").addEventListener("click", () => zoom(0.5));
document.getElementById("zoom-out").addEventListener("click", () => zoom(2));
document.getElementById("zoom-reset").addEventListener("click", () => show(day[0], Infinity));
const menu = document.getElementById("corridor");
menu.append(...corridors.map((corridor, number) => new Option(corridor.name, number)));
menu.hidden = corridors.length < 2;
menu.addEventListener("change", () => choose(menu.value));
choose(0);
addEventListener("beforeprint", () => { document.getElementById("account").open = true; });
// Names are cut to fit, and their widths change once the page's own font is there.
document.fonts.addEventListener("loadingdone", draw);
