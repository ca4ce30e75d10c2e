// The mission on the map, and the tools that draw it.

import { change, edit, select, state } from "./api.js";
import { $, all, changed, h, sentence } from "./dom.js";
import { L, map } from "./ground.js";

const MAX_LABELS = 30;
const ZONE = { color: "#dc2626", weight: 1.5, fillOpacity: 0.13 };
const SURVEY = { color: "#f9a825", weight: 3, fillOpacity: 0.15 };
const FENCE = { color: "#2e7d32", weight: 3, dashArray: "8 6", fill: false };
const STYLES = { no_fly: ZONE, areas: SURVEY, lines: SURVEY, geofence: FENCE };
const HINTS = {
  areas: "Click each corner of the area to map, then the first one again. Esc cancels.",
  lines: "Click along the line, then its last point again. Esc cancels.",
  geofence: "Click each corner of where the flight stays, then the first one again. Esc cancels.",
  select: "",
  base: "Click where the drone takes off.",
  sites: "Click each place to visit. Drag any place to move it.",
  stations: "Click where a charger stands.",
  polygon: "Click each corner, then the first one again. Esc cancels.",
  circle: "Click the centre, then the edge. Esc cancels.",
};

let layers = new Map(); // by all that decides a layer's look, so that an edit redraws only one
let tool = "select";
let corners = [];
const sketch = L.layerGroup().addTo(map);
const editing = () => state.view === "plan";

function point(position) {
  const { lat, lng } = position.wrap();
  return { lat: Number(lat.toFixed(7)), lon: Number(lng.toFixed(7)) };
}

function pin(position, classes, size, options = {}) {
  const icon = L.divIcon({ className: "holder", html: h(`i.pin.${classes}`), iconSize: [size, size] });
  return L.marker(position, { icon, draggable: editing(), keyboard: false, ...options });
}

function marker(at, item, { marks, labelled, reason }) {
  const name = item.name ?? "base";
  const classes = [at.key, ...marks].join(".");
  const layer = pin(item, classes, 28, { zIndexOffset: at.key === "sites" ? 0 : 500 });
  layer.on("click", () => editing() && select(at));
  layer.on("dragend", () => change(at, point(layer.getLatLng())));
  if (reason) {
    const options = { permanent: true, direction: "auto", offset: [14, 0], className: "reason" };
    return layer.bindTooltip(h("span", sentence(reason.split(" To mend it:")[0])), options);
  }
  const options = { permanent: labelled, direction: "right", offset: [7, 0], className: "label" };
  return layer.bindTooltip(h("span", name), options);
}

const surveys = (mission) => [...(mission?.areas ?? []), ...(mission?.lines ?? [])];

const rings = (item) => item.points ?? [item.polygon, ...(item.holes ?? [])];

/** A zone, an area, a line or the geofence. */
function outline(at, item, chosen) {
  const style = { ...STYLES[at.key], weight: STYLES[at.key].weight + (chosen ? 1.5 : 0) };
  const draw = item.points ? L.polyline : L.polygon;
  const shape = item.radius_m ? L.circle(item, { ...style, radius: item.radius_m }) : draw(rings(item), style);
  const name = item.name ?? (at.key === "geofence" ? "geofence" : "no-fly zone");
  shape.bindTooltip(h("span", name), { sticky: true, className: "label" });
  shape.on("click", (event) => {
    if (!editing() || tool !== "select") return;
    L.DomEvent.stop(event);
    select(at);
  });
  return L.layerGroup([shape, ...(chosen ? handles(at, item, shape) : [])]);
}

function handles(at, item, shape) {
  const handle = (position, kind, values) => {
    const layer = pin(position, kind, 24, { zIndexOffset: 900 });
    layer.on("drag", () => {
      const now = { ...item, ...values(point(layer.getLatLng())) };
      if (!now.radius_m) shape.setLatLngs(rings(now));
      else shape.setLatLng(now).setRadius(now.radius_m);
    });
    return layer.on("dragend", () => change(at, values(point(layer.getLatLng()))));
  };
  if (item.radius_m) {
    const edge = [L.latLng(item).toBounds(2 * item.radius_m).getNorth(), item.lon];
    const resized = (to) => ({ radius_m: Math.max(Math.round(map.distance(item, to)), 1) });
    return [handle(item, "handle.round", (to) => to), handle(edge, "handle", resized)];
  }
  const key = item.points ? "points" : "polygon";
  const middle = L.latLngBounds(item[key]).getCenter();
  const shifted = (to) => (p) =>
    point(L.latLng(p.lat + to.lat - middle.lat, p.lon + to.lon - middle.lng));
  const bent = (index) => (to) => ({ [key]: item[key].map((p, i) => (i === index ? to : p)) });
  return [
    handle(middle, "handle.round", (to) => ({
      [key]: item[key].map(shifted(to)),
      ...(item.holes && { holes: item.holes.map((hole) => hole.map(shifted(to))) }),
    })),
    ...item[key].map((corner, index) => handle(corner, "handle", bent(index))),
  ];
}

export function drawPlaces(mission) {
  const { culprits, problem } = editing() ? state.planning : { culprits: [] };
  const drones = Object.values(state.flight?.drones ?? {});
  const visited = new Set(drones.flatMap((drone) => drone.visited));
  const presumed = new Set(drones.flatMap((drone) => drone.presumed ?? []));
  const skipped = new Set(drones.flatMap((drone) => Object.keys(drone.skipped)));
  const wanted = new Map();
  const want = (look, make) => {
    const key = JSON.stringify([look, editing(), state.refused]);
    wanted.set(key, layers.get(key) ?? make().addTo(map));
  };
  const listed = (key) => (mission[key] ? [mission[key]] : []);
  const lists = mission ? { ...mission, base: listed("base"), geofence: listed("geofence") } : {};
  for (const key of ["geofence", "areas", "lines", "no_fly", "sites", "stations", "base"]) {
    lists[key]?.forEach((item, index) => {
      const at = { key, index };
      const chosen = editing() && state.selected?.key === key && state.selected.index === index;
      if (key in STYLES) return want([at, item, chosen], () => outline(at, item, chosen));
      const name = item.name ?? "base";
      const blamed = culprits.includes(name) || skipped.has(name);
      const marks = [chosen && "chosen", blamed && "culprit",
        visited.has(name) && (presumed.has(name) ? "presumed" : "visited")];
      const look = {
        marks: marks.filter(Boolean),
        labelled: lists[key].length <= MAX_LABELS,
        reason: culprits[0] === name ? problem : null,
      };
      want([at, item, look], () => marker(at, item, look));
    });
  }
  for (const [key, layer] of layers) if (!wanted.has(key)) layer.remove();
  layers = wanted;
  if (changed("tool", state.view, state.draft.opened))
    useTool(editing() && !mission.base ? "base" : "select");
}

export function fit(mission) {
  if (!mission) return;
  const points = [mission.base, ...mission.sites, ...mission.stations].filter(Boolean);
  points.push(...surveys(mission).flatMap((item) => item.polygon ?? item.points));
  if (!points.length) points.push(...mission.no_fly.flatMap((item) => item.polygon ?? [item]));
  const room = { paddingTopLeft: [50, 80], paddingBottomRight: [100, 70] };
  map.invalidateSize();
  if (points.length) map.fitBounds(L.latLngBounds(points), { ...room, maxZoom: 18, animate: false });
}

export function useTool(name) {
  tool = name;
  corners = [];
  sketch.clearLayers();
  $("#hint").textContent = HINTS[name];
  $("#map").classList.toggle("drawing", name !== "select");
  for (const each of all("[data-tool]")) each.ariaPressed = each.dataset.tool === name;
}

function addZone(value) {
  edit("add", "no_fly", value);
  useTool("select");
}

export function closePolygon() {
  if (corners.length < (tool === "lines" ? 2 : 3)) return;
  if (tool === "polygon") edit("add", "no_fly", { polygon: corners });
  else if (tool === "areas") edit("add", tool, { polygon: corners, spacing_m: 20 });
  else if (tool === "lines") edit("add", tool, { points: corners });
  else edit("set", tool, { polygon: corners });
  useTool("select");
}

function drawSketch(cursor) {
  const style = { ...(STYLES[tool] ?? ZONE), dashArray: "5 5", interactive: false };
  sketch.clearLayers();
  if (tool !== "circle") (tool === "lines" ? L.polyline : L.polygon)([...corners, cursor], style).addTo(sketch);
  else L.circle(corners[0], { ...style, radius: map.distance(corners[0], cursor) }).addTo(sketch);
  for (const corner of corners) L.circleMarker(corner, { ...style, radius: 5, dashArray: null }).addTo(sketch);
}

function onClick(event) {
  if (!editing() || !state.draft) return;
  const here = point(event.latlng);
  const near = (corner) =>
    corner && map.latLngToContainerPoint(corner).distanceTo(event.containerPoint) < 12;
  if (tool === "select") select(null);
  else if (tool === "base") {
    change({ key: "base" }, here);
    useTool("sites");
  } else if (tool === "sites" || tool === "stations") edit("add", tool, here);
  else if (near(corners[0]) || near(corners.at(-1))) closePolygon();
  else if (tool === "circle" && corners.length)
    addZone({ ...corners[0], radius_m: Math.max(Math.round(map.distance(corners[0], here)), 1) });
  else {
    corners.push(here);
    drawSketch(here);
  }
}

map.on("click", onClick).on("mousemove", (event) => corners.length && drawSketch(event.latlng));
for (const each of all("[data-tool]")) each.onclick = () => useTool(each.dataset.tool);
