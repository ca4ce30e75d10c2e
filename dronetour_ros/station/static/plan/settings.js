// The mission's own settings: its drones, its limits, its camera, its ground and its weather.

import { change, edit, state } from "../api.js";
import { $, button, changed, fill, h } from "../dom.js";
import { Form, number, opener } from "./fields.js";

const SETTINGS = [
  ["payload_kg", "Payload (kg)", "0"],
  ["fleet", "Drones, at most", "1"],
  ["speed_mps", "Speed (m/s or auto)"],
  ["altitude_m", "Altitude (m)"],
  ["min_soc", "Charge floor (%)", "", 100],
  ["start_soc", "Charge at start (%)", "full", 100],
];
const LIMITS = [
  ["reserve_soc", "Reserve (%)", "0", 100],
  ["max_soc", "Charge up to (%)", "100", 100],
  ["separation_m", "Separation (m)", "0"],
  ["clearance_m", "Zone clearance (m)", "5"],
  ["ceiling_m", "Ceiling (m)", "none"],
  ["deadline_s", "Deadline (min)", "none", 1 / 60],
  ["confidence", "Confidence (%)", "none", 100],
  ["air_density_kgm3", "Air density (kg/m³)", "the model's"],
  ["max_items", "Autopilot's room (items)", "the usual"],
];
const TIMES = [
  ["max_wind_mps", "Wind limit (m/s)", "none"],
  ["patrol_s", "Patrol for (h)", "none", 1 / 3600],
  ["time_margin_s", "Margin for delays (s)", "15"],
];
const MEMBER = [
  ["payload_kg", "Its payload (kg)", "the mission's"],
  ["speed_mps", "Its speed (m/s)", "the mission's"],
  ["start_soc", "Its charge at start (%)", "the mission's", 100],
];
// The label, an example, the key, and the place in that key's pair.
const CAMERA = [
  ["Sensor across (mm)", "such as 13.2", "sensor_mm", 0],
  ["Sensor along (mm)", "such as 8.8", "sensor_mm", 1],
  ["Pixels across", "such as 5472", "pixels", 0],
  ["Pixels along", "such as 3648", "pixels", 1],
  ["Focal length (mm)", "such as 8.8", "focal_mm"],
  ["Least interval (s)", "0", "min_interval_s"],
];
const MAX_FLEET = 32;

const mission = () => state.draft.document;
const set = (key, value) => edit("set", key, value);
const form = new Form();
let fleet = new Form();

function windField(key, label, placeholder) {
  const read = () => (mission().wind?.forecast ? "by forecast" : [...new Set(mission().wind?.[key] ?? [])].join(" to "));
  const write = (text) => {
    if (!text && key === "speed_mps") return set("wind");
    const range = text ? text.split(/\s*to\s*|(?<=\d)\s*[-–]\s*/).map((part) => number(part)) : [0, 360];
    return change({ key: "wind" }, { [key]: range.length === 1 ? range[0] : range });
  };
  return form.text(label, read, write, placeholder);
}

/** A preset goes by its name, and a drone from a file is spelled out. */
function droneField(own, label, read, write, index, ...first) {
  const presets = Object.entries(state.draft.presets).map(([key, name]) => [key, key.endsWith("-physical") ? `${name}, physical` : name]);
  const options = () => [...first, ...presets, ...(read()?.name ? [["file", `${read().name}, from a file`]] : [])];
  const choice = own.choice(label, options, () => (read()?.name ? "file" : read()), write);
  return h("div.wide.row", choice, opener("Drone file…", "drone", index));
}

function memberFields(index) {
  const member = () => mission().drones?.[index] ?? {};
  const write = (key, value) => change({ key: "drones", index }, { [key]: value === "" ? null : value });
  const pads = () => [["", "the base"], ...mission().stations.map(({ name }) => [name, name])];
  return h(
    "div.fields.member",
    fleet.text(`Drone ${index + 1} is called`, () => mission().drone_names?.[index], (text) => write("name", text), `drone${index + 1}`, "label.wide"),
    droneField(fleet, "Its airframe", () => member().drone, (name) => write("drone", name), index, ["", "the mission's"]),
    fleet.numbers(MEMBER, member, write),
    fleet.choice("It starts on", pads, () => member().start, (name) => write("start", name)),
  );
}

/** Half a camera is none, so what is typed waits here until it is whole. */
function cameraFields() {
  let typed = {};
  const read = ([label, , key, side]) => typed[label] ?? (side == null ? mission().camera?.[key] : mission().camera?.[key][side]);
  const note = h("p.hint.wide");
  const write = (label) => async (text) => {
    typed[label] = text;
    const [across, along, columns, rows, focal_mm, interval_s] = CAMERA.map((row) => number(String(read(row) ?? "")));
    const needed = [across, along, columns, rows, focal_mm];
    note.textContent = needed.includes(null) ? "The camera counts once its sensor, pixels and focal length are given." : "";
    if (needed.includes(null)) return;
    const camera = { sensor_mm: [across, along], pixels: [columns, rows], focal_mm, min_interval_s: interval_s ?? 0 };
    if (await set("camera", camera)) typed = {};
  };
  const remove = button("button.small.wide", "Remove the camera", () => ((typed = {}), set("camera")));
  return [
    ...CAMERA.map((row) => form.text(row[0], () => read(row), write(row[0]), row[1])),
    note,
    form.live(remove, () => (remove.hidden = !mission().camera)),
  ];
}

/** What a file has brought in, and a way to take it out again. */
function loaded(key, describe, ...more) {
  const text = h("span");
  const row = h("div.wide.fields", h("div.wide.row.loaded", text, button("button.small", "Remove", () => set(key))), ...more);
  return form.live(row, () => (row.hidden = !(text.textContent = describe() || "")));
}

function build() {
  const terrain = () => mission().terrain && `Terrain: ${mission().terrain.files.map((path) => path.split("/").at(-1)).join(", ")}`;
  const forecast = () => mission().wind?.forecast && `Forecast of ${Math.round(mission().wind.forecast.time_s.at(-1) / 3600)} hours`;
  const margin = form.numbers([["margin_mps", "It may be off by (m/s)", "0"]], () => mission().wind ?? {}, (key, value) => change({ key: "wind" }, { [key]: value }));
  const group = (title, ...fields) => h("details", h("summary", title), h("div.fields", ...fields));
  const begin = (text) => set("start_time", text || null);
  fill(
    $("#settings"),
    h("h2", "Mission"),
    h(
      "div.fields",
      form.text("Name", () => mission().name, (text) => set("name", text), "", "label.wide"),
      droneField(form, "Drone", () => mission().drone, (name) => set("drone", name), ""),
      form.numbers(SETTINGS, mission, set),
      windField("speed_mps", "Wind (m/s)", "calm, or 2 to 5"),
      windField("from_deg", "Wind from (°)", "270, or 300 to 20"),
      loaded("wind", forecast, margin),
      loaded("terrain", terrain),
    ),
    group(
      "More limits",
      form.numbers(LIMITS, mission, set),
      form.tick("Leave out work that the airspace forbids", () => mission().skip_conflicts, (on) => set("skip_conflicts", on || null)),
    ),
    group("Time", form.text("Start", () => mission().start_time, begin, "2027-04-12T07:30+02:00", "label.wide"), form.numbers(TIMES, mission, set)),
    group("Camera", cameraFields()),
    h("details", h("summary", "Each drone"), Object.assign(h("div"), { id: "fleet" })),
  );
}

export function drawSettings() {
  if (!$("#fleet")) build();
  const size = Math.min(Math.max(Math.floor(mission().fleet ?? 1), 1), MAX_FLEET);
  if (changed("fleet", size)) {
    fleet = new Form();
    fill($("#fleet"), Array.from({ length: size }, (_, index) => memberFields(index)));
  }
  if (changed("settings", state.draft.id, state.refused)) [form, fleet].forEach((each) => each.update());
}
