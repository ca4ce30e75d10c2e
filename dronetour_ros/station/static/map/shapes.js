// Zones, areas, lines and the geofence on the map, with the handles that bend them.

import { change, editing, select, state } from "../api.js";
import { h } from "../dom.js";
import { L, map } from "./ground.js";

const ZONE = { color: "#dc2626", weight: 1.5, fillOpacity: 0.13 };
const SURVEY = { color: "#f9a825", weight: 3, fillOpacity: 0.15 };
const FENCE = { color: "#2e7d32", weight: 3, dashArray: "8 6", fill: false };
export const STYLES = { no_fly: ZONE, areas: SURVEY, lines: SURVEY, geofence: FENCE };
const MAX_HANDLES = 400;
map.createPane("shapes").style.zIndex = 390; // under the routes

export function point(position) {
  const { lat, lng } = position.wrap();
  return { lat: Number(lat.toFixed(7)), lon: Number(lng.toFixed(7)) };
}

export function pin(position, classes, size, options = {}) {
  const icon = L.divIcon({ className: "holder", html: h(`i.pin.${classes}`), iconSize: [size, size] });
  return L.marker(position, { icon, draggable: editing(), keyboard: false, ...options });
}

const rings = (item) => (item.points ? [item.points] : [item.polygon, ...(item.holes ?? [])]);

/** The keys that give an item those rings. A hole that is no polygon any more goes. */
function withRings(item, [outer, ...inner]) {
  const holes = inner.filter((hole) => hole.length > 2);
  return item.points ? { points: outer } : { polygon: outer, ...(item.holes && { holes: holes.length ? holes : null }) };
}

function title(at, { name, floor_m, top_m }) {
  const heights = floor_m || top_m ? `, ${floor_m ?? 0} m ${top_m ? `to ${top_m} m` : "and up"}` : "";
  return (name ?? (at.key === "geofence" ? "geofence" : "no-fly zone")) + heights;
}

export function outline(at, item, chosen) {
  const style = { ...STYLES[at.key], pane: "shapes", weight: STYLES[at.key].weight + (chosen ? 1.5 : 0) };
  if (item.floor_m || item.top_m) Object.assign(style, { dashArray: "4 4", fillOpacity: 0.07 });
  const draw = item.points ? L.polyline : L.polygon;
  const shape = item.radius_m ? L.circle(item, { ...style, radius: item.radius_m }) : draw(rings(item), style);
  shape.bindTooltip(h("span", title(at, item)), { sticky: true, className: "label" });
  shape.on("click", (event) => {
    if (!editing() || state.tool !== "select") return;
    L.DomEvent.stop(event);
    select(at);
  });
  return L.layerGroup([shape, ...(chosen ? handles(at, item, shape) : [])]);
}

/** The smallest of those outlines comes on top, so that a zone within an area takes its own clicks. */
export function stack(outlines) {
  const extent = (shape) => {
    const box = shape.getBounds();
    return shape instanceof L.Polygon || shape instanceof L.Circle ? (box.getEast() - box.getWest()) * (box.getNorth() - box.getSouth()) : 0;
  };
  const shapes = outlines.map((group) => group.getLayers().find((layer) => layer instanceof L.Path));
  for (const [, shape] of shapes.map((shape) => [extent(shape), shape]).sort(([a], [b]) => b - a)) shape.bringToFront();
}

function handles(at, item, shape) {
  const handle = (position, kind, values) => {
    const layer = pin(position, kind, 24, { zIndexOffset: 900 });
    layer.on("click", () => {}); // or the map would take the click, and drop the selection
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
  const all = rings(item);
  const middle = L.latLngBounds(all[0]).getCenter();
  const shifted = (to) => (p) => point(L.latLng(p.lat + to.lat - middle.lat, p.lon + to.lon - middle.lng));
  const mover = handle(middle, "handle.round", (to) => withRings(item, all.map((ring) => ring.map(shifted(to)))));
  if (all.flat().length > MAX_HANDLES) return [mover];
  const corners = all.flatMap((ring, number) =>
    ring.flatMap((corner, index) => {
      const spliced = (from, count, ...added) =>
        withRings(item, all.map((each, n) => (n === number ? [...each.slice(0, from), ...added, ...each.slice(from + count)] : each)));
      const bend = handle(corner, "handle.corner", (to) => spliced(index, 1, to));
      if (number || ring.length > (item.points ? 2 : 3)) bend.on("dblclick contextmenu", () => change(at, spliced(index, 1)));
      const next = ring[index + 1] ?? (item.points ? null : ring[0]);
      if (!next) return [bend];
      const between = point(L.latLngBounds([corner, next]).getCenter());
      const add = handle(between, "handle.between", (to) => spliced(index + 1, 0, to));
      return [bend, add.on("click", () => change(at, spliced(index + 1, 0, between)))];
    }),
  );
  return [mover.setZIndexOffset(800), ...corners];
}
