// The tools that draw a mission on the map.

import { change, edit, editing, place, select, state } from "../api.js";
import { $, all } from "../dom.js";
import { L, map } from "./ground.js";
import { point, STYLES } from "./shapes.js";

const ROVER_MPS = 5;
const SPACING_M = 20;
const CORNERS = "then the first one again. Esc cancels.";
const CIRCLE = "Click the centre, then the edge. Esc cancels.";
const mission = () => state.draft.document;
const chosen = () => state.selected && place(mission(), state.selected);
const append = (key, value) => chosen() && change(state.selected, { [key]: [...(chosen()[key] ?? []), value] });

async function addRover(here) {
  const index = mission().rovers?.length ?? 0;
  if (!(await edit("add", "rovers", { speed_mps: ROVER_MPS, stops: [here] }))) return;
  select({ key: "rovers", index, stop: 0 });
  useTool("stop");
}

function placeBase(here) {
  change({ key: "base" }, here);
  useTool("sites");
}

// Each takes clicks one by one, or the corners of an outline, or a circle.
const TOOLS = {
  select: { hint: "", click: () => select(null) },
  base: { hint: "Click where the drone takes off.", click: placeBase },
  sites: { hint: "Click each place to visit. Drag any place to move it.", click: (here) => edit("add", "sites", here) },
  stations: { hint: "Click where a charger stands.", click: (here) => edit("add", "stations", here) },
  rovers: { hint: "Click where a charger that drives starts.", click: addRover },
  stop: { hint: "Click each place where the rover can park. Esc ends.", click: (here) => append("stops", here) },
  spot: { hint: "Click where each drone stands on this pad. Esc ends.", click: (here) => append("spots", here) },
  areas: {
    hint: `Click each corner of the area to map, ${CORNERS}`,
    style: STYLES.areas,
    outline: (polygon) => edit("add", "areas", { polygon, spacing_m: mission().camera ? null : SPACING_M }),
  },
  hole: { hint: `Click each corner of what needs no cover, ${CORNERS}`, style: STYLES.areas, outline: (ring) => append("holes", ring) },
  lines: {
    hint: "Click along the line, then its last point again. Esc cancels.",
    style: STYLES.lines,
    outline: (points) => edit("add", "lines", { points }),
  },
  geofence: {
    hint: `Click each corner of where the flight stays, ${CORNERS}`,
    style: STYLES.geofence,
    outline: (polygon) => edit("set", "geofence", { polygon }),
  },
  ring: { hint: CIRCLE, style: STYLES.geofence, circle: (circle) => edit("set", "geofence", circle) },
  polygon: { hint: `Click each corner, ${CORNERS}`, style: STYLES.no_fly, outline: (polygon) => edit("add", "no_fly", { polygon }) },
  circle: { hint: CIRCLE, style: STYLES.no_fly, circle: (circle) => edit("add", "no_fly", circle) },
};

let corners = [];
const sketch = L.layerGroup().addTo(map);
const tool = () => TOOLS[state.tool];

export function useTool(name) {
  state.tool = name;
  corners = [];
  sketch.clearLayers();
  $("#hint").textContent = tool().hint;
  $("#map").classList.toggle("drawing", name !== "select");
  for (const each of all("[data-tool]")) each.ariaPressed = each.dataset.tool === name;
}

export function closeOutline() {
  if (!tool().outline || corners.length < (state.tool === "lines" ? 2 : 3)) return;
  tool().outline(corners);
  useTool("select");
}

function drawSketch(cursor) {
  const style = { ...tool().style, dashArray: "5 5", interactive: false };
  sketch.clearLayers();
  if (tool().outline) (state.tool === "lines" ? L.polyline : L.polygon)([...corners, cursor], style).addTo(sketch);
  else L.circle(corners[0], { ...style, radius: map.distance(corners[0], cursor) }).addTo(sketch);
  for (const corner of corners) L.circleMarker(corner, { ...style, radius: 5, dashArray: null }).addTo(sketch);
}

function onClick(event) {
  if (!editing() || !state.draft) return;
  const here = point(event.latlng);
  const near = (corner) => corner && map.latLngToContainerPoint(corner).distanceTo(event.containerPoint) < 12;
  if (tool().click) tool().click(here);
  else if (near(corners[0]) || near(corners.at(-1))) closeOutline();
  else if (tool().circle && corners.length) {
    tool().circle({ ...corners[0], radius_m: Math.max(Math.round(map.distance(corners[0], here)), 1) });
    useTool("select");
  } else {
    corners.push(here);
    drawSketch(here);
  }
}

map.on("click", onClick).on("mousemove", (event) => corners.length && drawSketch(event.latlng));
for (const each of all("[data-tool]")) each.onclick = () => useTool(each.dataset.tool);
