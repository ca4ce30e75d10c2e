// The drones on the map, with their trails and the ground that they have covered.

import { state } from "../api.js";
import { changed, colour, h, percent } from "../dom.js";
import { L, map } from "./ground.js";

const CRAFT_PX = 30;
const LABEL_PX = [150, 18];
const drones = new Map();
const cover = L.polygon([], { color: "#16a34a", stroke: false, fillOpacity: 0.3, fillRule: "nonzero", interactive: false, className: "cover" });

function addDrone(name) {
  const [body, label] = [h("i.craft"), h("span.callsign")];
  body.style.backgroundColor = label.style.backgroundColor = colour(name);
  const icon = L.divIcon({ className: "holder", html: h("div", body, label), iconSize: [CRAFT_PX, CRAFT_PX] });
  const marker = L.marker([0, 0], { icon, interactive: false, zIndexOffset: 2000 });
  const trail = L.polyline([], { color: colour(name), weight: 3, interactive: false, className: "trail" }).addTo(map);
  drones.set(name, { marker, trail, body, label });
  return drones.get(name);
}

/** How many steps from `pixel` clear all that is `taken`, which then includes this. */
function stepsClear(taken, pixel, [wide, tall], step) {
  let steps = 0;
  const at = () => pixel.add(L.point(step).multiplyBy(steps));
  while (taken.some((other) => Math.abs(other.x - at().x) < wide && Math.abs(other.y - at().y) < tall)) steps++;
  taken.push(at());
  return steps;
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
  const [bodies, labels] = [[], []];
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
    // Drones on one pad would hide each other, so they stand in a row.
    const pixel = map.project(drone);
    const aside_px = 4 * stepsClear(bodies, pixel, [CRAFT_PX - 4, CRAFT_PX - 4], [4, 0]);
    const above_px = 3 * stepsClear(labels, pixel, LABEL_PX, [0, -3]);
    body.style.transform = `translateX(${aside_px}px) rotate(${drone.heading_deg ?? 0}deg)`;
    label.style.bottom = `${CRAFT_PX + 6 + above_px}px`;
    body.classList.toggle("stale", drone.stale);
    body.classList.toggle("headed", drone.heading_deg != null);
    const prefix = { simulation: "SIM ", replay: "REPLAY " }[view] ?? "";
    label.textContent = `${prefix}${name} · ${drone.stale ? "no telemetry" : percent(drone.soc)}`;
  }
}
