// A card for each drone. Its parts are kept, so that none is replaced in the middle of a click.

import { state } from "../api.js";
import { $, amount, button, changed, checklist, clock, colour, facts, fill, folded, h, percent, sentence, shortChecklist } from "../dom.js";
import { EFFECTS, LABELS, request } from "./commands.js";

const ENDED = ["done", "aborted", "failed"];
const TONES = { done: "good", aborted: "bad", failed: "bad", paused: "warn", hands_off: "warn" };
const WAYPOINTS_SHOWN = 8;
const cards = new Map();

export const isActive = (drone) => drone.phase !== "idle" && !ENDED.includes(drone.phase);

function wind(vector) {
  if (!vector) return ["Wind", "unknown"];
  const [east, north] = vector;
  const speed_mps = Math.hypot(east, north);
  const from_deg = Math.round((Math.atan2(east, north) * 180) / Math.PI + 180) % 360;
  return speed_mps < 0.05 ? ["Wind", "calm"] : [`Wind, ${from_deg}°`, amount(speed_mps, "m/s", 1)];
}

function gauge(soc) {
  const floor = state.plan?.mission.min_soc ?? 0;
  const [level, mark] = [h(soc < floor ? "i.level.low" : "i.level"), h("i.floor")];
  level.style.width = `${100 * (soc ?? 0)}%`;
  mark.style.left = `${100 * floor}%`;
  return h("div.row", h("div.gauge", level, mark), h("b", percent(soc)));
}

function readings(drone) {
  const [height, height_m] = drone.agl_m != null && state.plan?.mission.terrain ? ["Over ground", drone.agl_m] : ["Over take-off", drone.height_m];
  const sites = `${drone.visited.length} of ${drone.sites}`;
  return facts([
    [height, amount(height_m == null ? null : Math.round(height_m) + 0, "m")],
    ["Ground speed", amount(drone.ground_speed_mps, "m/s", 1)],
    ["Voltage", amount(drone.volts, "V", 1)],
    [drone.satellites == null ? "GPS" : `GPS, ${drone.satellites} sats`, drone.gps_fix ?? "unknown"],
    ["Power", amount(drone.power_w, "W")],
    ["Lands with", drone.armed ? percent(drone.arrival_soc) : "–"],
    [!drone.linked ? "Last mode" : drone.armed ? "Armed, in" : "Disarmed, in", drone.mode ?? "unknown"],
    wind(drone.wind_mps),
    ["Sortie", `${drone.sortie} of ${drone.sorties}`],
    ["Sites", drone.presumed.length ? `${sites}?` : sites],
    ...(drone.cover == null ? [] : [["Covered", `${Math.floor(100 * drone.cover + 1e-6)}%`], ["Photos", drone.photos]]),
  ]);
}

/** The most pressing first. A reason for giving work up stands once, however much it is. */
function warnings(drone) {
  const given = {};
  for (const [work, why] of Object.entries(drone.skipped)) (given[` ${why}`] ??= new Set()).add(work.replace(/ #\d+ \[.*/, " (in part)"));
  return [
    ...drone.warnings.map(sentence),
    drone.reason && `Change of plan: ${drone.reason}`,
    drone.presumed.length && `Only presumed, since telemetry was out: ${drone.presumed.join(", ")}`,
    ...Object.entries(given).map(([why, names]) => `Gave up ${[...names].join(", ")}:${why}`),
  ].filter(Boolean);
}

function waypoints(name, drone) {
  const all = state.courses?.drones[name]?.waypoints ?? [];
  const next = Math.min(drone.waypoint ?? 1, all.length);
  const names = all.slice(next - 1, next - 1 + WAYPOINTS_SHOWN).map(({ name, kind }) => (kind === "via" && /^via( \d+)?$/.test(name) ? "on the way" : name));
  return names.map((each, index) => `Waypoint ${next + index}${index ? "" : ` of ${all.length}`}: ${each}`);
}

function makeCard(name, alone) {
  const { view } = state;
  const [title, time, phase, body] = [h("h3", name), h("span.stage"), h("span"), h("div")];
  title.style.color = colour(name);
  const camera = view === "live" && !alone && button("button.small", "Camera", () => (state.watched = name));
  const own = view === "replay" ? [] : [...(alone ? [] : ["pause", "resume", "abort"]), "return", "land"];
  const buttons = own.map((each) => Object.assign(button("button.small", LABELS[each], () => request(each, name)), { title: EFFECTS[each] ?? "" }));
  const lists = [folded("warn", alone), folded("course", false, false), folded("texts", alone)];
  const [checks, setup] = [h("div"), folded("warn", false)];
  // The buttons come before all that varies in length, so that they stay under the hand.
  const element = h("section.drone", h("div.row", title, camera, time, phase), own.length > 0 && h("div.buttons", buttons), body, lists.map((list) => list.element), checks, setup.element);
  const update = (drone) => {
    const age = drone.age_s == null ? "No telemetry" : `No telemetry for ${Math.round(drone.age_s)} s`;
    const idle = drone.phase === "idle";
    time.textContent = idle ? "" : clock(drone.elapsed_s);
    fill(phase, h(`span.chip.phase.${TONES[drone.phase] ?? "plain"}`, drone.phase.replace("_", " ")));
    fill(
      body,
      drone.stale && !idle && h("p.note.bad", `${age}. What follows may no longer be true.`),
      !idle && h("p.doing", drone.message.replace(/^[a-z]+\b/, sentence)),
      !drone.stale || !idle ? gauge(drone.soc) : null,
      !idle && readings(drone),
    );
    const texts = [...drone.autopilot_texts].reverse().map((text, index) => (index ? text : `Autopilot: ${text}`));
    [warnings(drone), waypoints(name, drone), texts].forEach((rows, index) => lists[index].show(rows));
    // A drone that has ended is asked again once the others have too, since a start takes them all.
    const asked = view === "live" && (idle || !state.active.live) ? drone.checks : [];
    const whole = alone && !state.flight.tracks[name];
    const isAmiss = (check) => !whole && check.name === "set-up" && check.passed === false;
    const listed = asked.filter((check) => !isAmiss(check));
    fill(checks, listed.length > 0 && (whole ? checklist : shortChecklist)(listed));
    setup.show(asked.filter(isAmiss).map(({ text }, index) => (index ? text : `Set-up: ${text}`)));
    // With real aircraft these stay within reach, whatever the page believes of the flight.
    for (const each of buttons) each.disabled = view !== "live" && !isActive(drone);
  };
  return { element, update };
}

export function drawCards(drones) {
  const names = Object.keys(drones).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  if (changed("cards", names, state.view)) {
    cards.clear();
    for (const name of names) cards.set(name, makeCard(name, names.length === 1));
    fill($("#drones"), names.map((name) => cards.get(name).element));
    if (!names.includes(state.watched)) state.watched = names[0];
  }
  for (const name of names) cards.get(name).update(drones[name]);
}
