// Routes with their direction: as planned, and in flight only what is still going to be flown.

import { state } from "../api.js";
import { changed, clock, colour, h } from "../dom.js";
import { L, map } from "./ground.js";

const ARROW_PX = 6;
const NUMBERED = 12; // of the waypoints ahead
const PLANNED = { color: "#475569", weight: 2, dashArray: "5 5", opacity: 0.7, className: "planned" };
const routes = L.layerGroup().addTo(map);
const ahead = L.layerGroup().addTo(map);
const legs = L.layerGroup().addTo(map);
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

function addRoute(group, stops, drone, opacity) {
  const style = { color: colour(drone), weight: 2.5, opacity };
  group.addLayer(line(stops, { color: "#fff", weight: 5.5, opacity: 0.7 * opacity }));
  group.addLayer(line(stops, { ...style, className: "route" }));
  group.addLayer(line(arrows(stops), style));
}

/** The sortie that is under way has its waypoints, and later ones are faint. */
function addCourse(drone, { waypoints, later }, next) {
  for (const sortie of later) addRoute(ahead, sortie, drone, 0.25);
  const left = waypoints.slice(next - 1);
  if (left.length) addRoute(ahead, left, drone, 0.7);
  let last = null;
  left.slice(0, NUMBERED).forEach((stop, index) => {
    if (last && map.project(stop).distanceTo(last) < 20) return;
    last = map.project(stop);
    const html = h("span.waypoint", next + index);
    html.style.color = colour(drone);
    const icon = L.divIcon({ className: "holder", html, iconSize: [24, 18], iconAnchor: stop.kind === "via" ? [12, 9] : [28, 22] });
    ahead.addLayer(L.marker(stop, { icon, interactive: false, keyboard: false, zIndexOffset: 700 }));
  });
}

function drawCourses(drones) {
  const courses = Object.entries(state.courses?.drones ?? {}).filter(([name]) => drones[name]);
  const next = (name) => drones[name].waypoint ?? 1;
  if (changed("courses", state.courses?.id, courses.map(([name]) => next(name)), map.getZoom())) {
    ahead.clearLayers();
    for (const [name, course] of courses) addCourse(name, course, next(name));
  }
  legs.clearLayers();
  for (const [name, { waypoints }] of courses) {
    const [drone, stop] = [drones[name], waypoints[next(name) - 1]];
    if (stop && drone.lat != null) legs.addLayer(line([drone, stop], { color: colour(name), weight: 2.5, opacity: 0.7 }));
  }
}

export function drawRoutes() {
  const { view, plan, flight } = state;
  drawCourses(flight?.drones ?? {});
  const faint = view === "plan" && state.planning?.stage === "planning";
  const started = Object.keys(flight?.tracks ?? {}); // which then tell their own course
  if (!changed("routes", plan?.id, faint, view, map.getZoom(), started)) return;
  routes.clearLayers();
  for (const { drone, stops } of plan?.routes ?? []) {
    if (view === "replay") routes.addLayer(line(stops, PLANNED));
    else if (!started.includes(drone)) addRoute(routes, stops, drone, faint ? 0.4 : 1);
  }
  if (plan && view === "plan") chargingStops(plan).forEach((badge) => routes.addLayer(badge));
}

map.on("zoomend", drawRoutes);
