// The drones on the map, with their trails and the ground that they have covered.

import { state } from "../api.js";
import { changed, colour, h, percent } from "../dom.js";
import { L, map } from "./ground.js";

const CRAFT_PX = 30;
const LABEL_PX = [150, 18];
const drones = new Map();
map.createPane("drones").style.zIndex = 660; // above the names of places
const cover = L.polygon([], { color: "#22c55e", stroke: false, fillOpacity: 0.6, fillRule: "nonzero", interactive: false, className: "cover" });

function addDrone(name) {
  const [body, label] = [h("i.craft"), h("span.callsign")];
  body.style.backgroundColor = label.style.backgroundColor = colour(name);
  const icon = L.divIcon({ className: "holder", html: h("div", body, label), iconSize: [CRAFT_PX, CRAFT_PX] });
  const marker = L.marker([0, 0], { icon, interactive: false, pane: "drones" });
  const trail = L.polyline([], { color: colour(name), weight: 3, interactive: false, className: "trail" }).addTo(map);
  drones.set(name, { marker, trail, body, label });
  return drones.get(name);
}

/** How far a box has to go from `pixel`, step by step, to clear all that is `taken`. It joins those. */
function moveClear(taken, pixel, size, step) {
  const half = L.point(size).divideBy(2);
  for (let shift = L.point(0, 0); ; shift = shift.add(step)) {
    const box = L.bounds(pixel.add(shift).subtract(half), pixel.add(shift).add(half));
    if (taken.some((other) => other.overlaps(box))) continue;
    taken.push(box);
    return shift;
  }
}

/** Drones on one pad would hide each other, so they stand in a row, with their names above. */
function spread(shown) {
  const taken = [];
  for (const [{ body }, drone] of shown) {
    const { x } = moveClear(taken, map.project(drone), [CRAFT_PX - 4, CRAFT_PX - 4], [4, 0]);
    body.style.transform = `translateX(${x}px) rotate(${drone.heading_deg ?? 0}deg)`;
  }
  for (const [{ label }, drone] of shown) {
    const { y } = moveClear(taken, map.project(drone).subtract([0, CRAFT_PX]), LABEL_PX, [0, -3]);
    label.style.bottom = `${CRAFT_PX + 6 - y}px`;
  }
}

export function drawDrones() {
  const { flight, view } = state;
  if (changed("cover", state.cover?.id)) cover.setLatLngs((state.cover?.rings ?? []).map((ring) => [ring])).addTo(map).bringToBack();
  const now = flight?.drones ?? {};
  for (const [name, { marker, trail }] of drones) {
    if (now[name]) continue;
    marker.remove();
    trail.remove();
    drones.delete(name);
  }
  const shown = [];
  for (const [name, drone] of Object.entries(now)) {
    const { marker, trail, body, label } = drones.get(name) ?? addDrone(name);
    const past = (flight.tracks[name] ?? []).filter(([time_s, lat]) => lat != null && time_s <= drone.elapsed_s);
    const here = drone.lat == null || drone.lon == null ? [] : [[drone.lat, drone.lon]];
    trail.setLatLngs([...past.map(([, lat, lon]) => [lat, lon]), ...here]).bringToFront();
    if (!here.length) {
      marker.remove();
      continue;
    }
    marker.setLatLng(drone).addTo(map);
    shown.push([{ body, label }, drone]);
    body.classList.toggle("stale", drone.stale);
    body.classList.toggle("headed", drone.heading_deg != null);
    const prefix = { simulation: "SIM ", replay: "REPLAY " }[view] ?? "";
    label.textContent = `${prefix}${name} · ${drone.stale ? "no telemetry" : percent(drone.soc)}`;
  }
  spread(shown);
}
