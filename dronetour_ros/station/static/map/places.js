// The mission on the map.

import { change, editing, select, state } from "../api.js";
import { changed, h, sentence } from "../dom.js";
import { L, map } from "./ground.js";
import { outline, pin, point, stack, STYLES } from "./shapes.js";
import { useTool } from "./tools.js";

const MAX_LABELS = 30;
const ROAD = { color: "#0f766e", weight: 2, opacity: 0.6, dashArray: "2 5", interactive: false };

let layers = new Map(); // by all that decides a layer's look, so that an edit redraws only one

const replaced = (list, index, values) => list.map((each, i) => (i === index ? { ...each, ...values } : each));

/** `moved` gives the keys that a drag changes. */
function marker(at, item, { marks, labelled, reason }, moved = (to) => to) {
  const layer = pin(item, [at.key, ...marks].join("."), 28, { zIndexOffset: at.key === "sites" ? 0 : 500 });
  layer.on("click", () => editing() && select(at));
  layer.on("dragend", () => change(at, moved(point(layer.getLatLng()))));
  if (reason) {
    const options = { permanent: true, direction: "auto", offset: [14, 0], className: "reason" };
    return layer.bindTooltip(h("span", sentence(reason.split(" To mend it:")[0])), options);
  }
  const options = { permanent: labelled, direction: "right", offset: [7, 0], className: "label" };
  return layer.bindTooltip(h("span", item.name ?? "base"), options);
}

function spots(at, pad) {
  const spot = (each, index) => {
    const layer = pin(each, "spot", 16, { zIndexOffset: 600 });
    return layer.on("dragend", () => change(at, { spots: replaced(pad.spots, index, point(layer.getLatLng())) }));
  };
  return L.layerGroup(pad.spots.map(spot));
}

export function drawPlaces(mission) {
  const { culprits, problem } = editing() ? state.planning : { culprits: [] };
  const drones = Object.values(state.flight?.drones ?? {});
  const visited = new Set(drones.flatMap((drone) => drone.visited));
  const presumed = new Set(drones.flatMap((drone) => drone.presumed));
  const skipped = new Set(drones.flatMap((drone) => Object.keys(drone.skipped)));
  const wanted = new Map();
  const want = (look, make) => {
    const key = JSON.stringify([look, editing(), state.refused]);
    wanted.set(key, layers.get(key) ?? make().addTo(map));
    return key;
  };
  const outlines = [];
  const isChosen = (at) => editing() && ["key", "index", "stop"].every((key) => state.selected?.[key] === at[key]);
  const lookOf = (at, { name = "base" }, count) => {
    const done = visited.has(name) && (presumed.has(name) ? "presumed" : "visited");
    const blamed = culprits.includes(name) || (skipped.has(name) && !done);
    const marks = [isChosen(at) && "chosen", blamed && "culprit", done].filter(Boolean);
    return { marks, labelled: count <= MAX_LABELS, reason: culprits[0] === name ? problem : null };
  };
  const listed = (key) => (mission[key] ? [mission[key]] : []);
  const lists = mission ? { ...mission, base: listed("base"), geofence: listed("geofence") } : {};
  for (const key of ["geofence", "no_fly", "areas", "lines", "sites", "stations", "base"]) {
    lists[key]?.forEach((item, index) => {
      const at = { key, index };
      if (key in STYLES) return outlines.push(want([at, item, isChosen(at)], () => outline(at, item, isChosen(at))));
      const look = lookOf(at, item, lists[key].length);
      want([at, item, look], () => marker(at, item, look));
      if (item.spots && isChosen(at)) want([at, item.spots], () => spots(at, item));
    });
  }
  lists.rovers?.forEach(({ stops, roads }, index) => {
    if (roads) want([index, roads.length, roads[0], roads.at(-1)], () => L.polyline(roads, ROAD));
    stops.forEach((item, stop) => {
      const at = { key: "rovers", index, stop };
      const look = lookOf(at, item, stops.length);
      const moved = (to) => ({ stops: replaced(state.draft.document.rovers[index].stops, stop, to) });
      want([at, item, look], () => marker(at, item, look, moved));
    });
  });
  for (const [key, layer] of layers) if (!wanted.has(key)) layer.remove();
  if (outlines.some((key) => !layers.has(key))) stack(outlines.map((key) => wanted.get(key)));
  layers = wanted;
  if (changed("tool", state.view, state.draft.opened)) useTool(editing() && !mission.base ? "base" : "select");
}

/** Returns whether the mission has anything to show. */
export function fit(mission) {
  if (!mission) return false;
  const { base, sites, stations, areas = [], lines = [], rovers = [] } = mission;
  const points = [base, ...sites, ...stations, ...rovers.flatMap((rover) => rover.stops)].filter(Boolean);
  points.push(...[...areas, ...lines].flatMap((item) => item.polygon ?? item.points));
  if (!points.length) points.push(...mission.no_fly.flatMap((item) => item.polygon ?? [item]));
  const room = { paddingTopLeft: [50, 80], paddingBottomRight: [100, 70] };
  map.invalidateSize();
  if (points.length) map.fitBounds(L.latLngBounds(points), { ...room, maxZoom: 18, animate: false });
  return points.length > 0;
}
