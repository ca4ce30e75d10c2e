// Planned routes with their direction, and the drones with their trails.

import { state } from "./api.js";
import { changed, clock, colour, h, percent } from "./dom.js";
import { L, map } from "./ground.js";

const ARROW_PX = 6;
const routes = L.layerGroup().addTo(map);
const drones = new Map();
const line = (points, style) => L.polyline(points, { interactive: false, ...style });

/** A chevron on each leg that has room. Off centre, so that there and back do not overlap. */
function arrows(stops) {
  const points = stops.map((stop) => map.project(stop));
  return points.slice(1).flatMap((to, index) => {
    const leg = to.subtract(points[index]);
    const length = Math.hypot(leg.x, leg.y);
    if (length < 5 * ARROW_PX) return [];
    const { x, y } = leg.multiplyBy(ARROW_PX / length);
    const tip = points[index].add(leg.multiplyBy(0.6));
    const chevron = [tip.add([-1.3 * x - y, x - 1.3 * y]), tip, tip.add([y - 1.3 * x, -x - 1.3 * y])];
    return [chevron.map((corner) => map.unproject(corner))];
  });
}

function chargingStops(plan) {
  const pads = new Map();
  for (const stop of plan.routes.flatMap((route) => route.stops).filter((s) => s.charge_wh > 0))
    pads.set(stop.name, [...(pads.get(stop.name) ?? []), stop]);
  return [...pads.values()].map((stops) => {
    const time_s = stops.reduce((sum, stop) => sum + stop.depart_s - stop.arrive_s - stop.wait_s, 0);
    const html = h("span.charging", `${stops.length}× charge · ${clock(time_s)}`);
    const icon = L.divIcon({ className: "holder", html, iconSize: [160, 20], iconAnchor: [80, -14] });
    return L.marker(stops[0], { icon, interactive: false, keyboard: false, zIndexOffset: 400 });
  });
}

export function drawRoutes() {
  const { view } = state;
  const plan = state.revised ?? state.plan;
  const faint = view !== "plan" || state.planning?.stage === "planning";
  const drones = Object.entries(state.flight?.drones ?? {});
  const stopped = drones.filter(([, now]) => ["aborted", "failed"].includes(now.phase)).map(([name]) => name);
  if (!changed("routes", plan?.id, faint, view, map.getZoom(), stopped)) return;
  routes.clearLayers();
  if (plan?.shade) routes.addLayer(L.imageOverlay(plan.shade.url, plan.shade.bounds, { opacity: 0.6, pane: "tilePane", zIndex: 9 }));
  for (const { drone, stops } of plan?.routes ?? []) {
    if (stopped.includes(drone)) continue; // nobody will fly it
    const style = { color: colour(drone), weight: 2.5, opacity: faint ? 0.4 : 1 };
    routes.addLayer(line(stops, { color: "#fff", weight: 5.5, opacity: 0.7 }));
    routes.addLayer(line(stops, { ...style, className: "route" }));
    routes.addLayer(line(arrows(stops), style));
  }
  if (plan && view === "plan") chargingStops(plan).forEach((badge) => routes.addLayer(badge));
}

function addDrone(name) {
  const [body, label] = [h("i.craft"), h("span.callsign")];
  body.style.backgroundColor = label.style.backgroundColor = colour(name);
  const icon = L.divIcon({ className: "holder", html: h("div", body, label), iconSize: [30, 30] });
  const marker = L.marker([0, 0], { icon, interactive: false, zIndexOffset: 2000 });
  const trail = line([], { color: colour(name), weight: 4, className: "trail" }).addTo(map);
  drones.set(name, { marker, trail, body, label });
  return drones.get(name);
}

export function drawDrones() {
  const now = state.flight?.drones ?? {};
  for (const [name, { marker, trail }] of drones) {
    if (now[name]) continue;
    marker.remove();
    trail.remove();
    drones.delete(name);
  }
  for (const [name, drone] of Object.entries(now)) {
    const { marker, trail, body, label } = drones.get(name) ?? addDrone(name);
    const placed = (state.flight.tracks[name] ?? []).filter(([, lat, lon]) => lat != null && lon != null);
    trail.setLatLngs(placed.map(([, lat, lon]) => [lat, lon])).bringToFront();
    if (drone.lat == null || drone.lon == null) marker.remove();
    else marker.setLatLng(drone).addTo(map);
    // Drones on one pad would hide each other's names.
    const before = Object.values(now).slice(0, Object.keys(now).indexOf(name));
    const pixel = (each) => map.project([each.lat ?? 0, each.lon ?? 0]);
    const covered = before.filter((other) => pixel(other).distanceTo(pixel(drone)) < 60).length;
    label.style.bottom = `${34 + 18 * covered}px`;
    body.classList.toggle("stale", drone.stale);
    const prefix = state.view === "simulation" ? "SIM " : "";
    label.textContent = `${prefix}${name} · ${drone.stale ? "no telemetry" : percent(drone.soc)}`;
  }
}

map.on("zoomend", drawRoutes);
