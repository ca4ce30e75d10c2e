// The Plan view's panel: the plan in figures, the selected place, and the mission's settings.

import { change, edit, place, removeSelected, state } from "./api.js";
import { $, amount, button, changed, clock, counted, facts, fill, h, percent, sentence } from "./dom.js";

const STAGES = { loading: "Loading the planner…", planning: "Planning…", improving: "Improving…" };
// The key, its label, what an empty field means, and the factor from the file's unit.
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
];
const TIMES = [
  ["max_wind_mps", "Wind limit (m/s)", "none"],
  ["patrol_s", "Patrol for (h)", "none", 1 / 3600],
];
const SURVEY = [
  ["spacing_m", "Spacing (m)", "by the camera"],
  ["altitude_m", "Above ground (m)", "the mission's"],
  ["photo_distance_m", "Photo every (m)", "by default"],
];
const POSITION = [["lat", "Latitude"], ["lon", "Longitude"]];
const PAD = [
  ["charge_w", "Charger (W)", "the drone's"],
  ["swap_s", "or swap time (s)", "no swap"],
  ["elevation_m", "Elevation (m)", "level"],
];
const VISIT = [
  ["hover_s", "Hover (s)", "0"],
  ["altitude_m", "Above ground (m)", "the route's"],
  ["heading_deg", "Heading (°)", "any"],
  ["gimbal_pitch_deg", "Gimbal pitch (°)", "as it is"],
  ["every_s", "Again every (min)", "once", 1 / 60],
];
const ZONE_HEIGHTS = [["floor_m", "Floor (m)", "the ground"], ["top_m", "Top (m)", "none"]];
const PLACES = {
  base: ["Base", [...POSITION, ...PAD, ["pads", "Pads", "unlimited"]]],
  stations: ["Station", [...POSITION, ...PAD, ["pads", "Pads", "1"]]],
  sites: ["Site", [...POSITION, ...VISIT]],
  no_fly: ["No-fly zone", [...POSITION, ["radius_m", "Radius (m)"], ...ZONE_HEIGHTS]],
  areas: ["Area", [...SURVEY, ["direction_deg", "Direction (°)", "the best"]]],
  lines: ["Line", [...SURVEY, ["width_m", "Width (m)", "one pass"]]],
  geofence: ["Geofence", [...POSITION, ["radius_m", "Radius (m)"]]],
};

const tidy = (number) => Number(number.toPrecision(12));
const mission = () => state.draft.document;
const updates = { settings: [], selection: [] }; // fields are kept, so that typing is not disturbed

function field(form, label, read, write, placeholder = "", style = "label") {
  const input = Object.assign(h("input"), { placeholder, autocomplete: "off" });
  let typing = false;
  input.oninput = () => (typing = true);
  input.onblur = () => (typing = false);
  input.onchange = () => {
    typing = false;
    write(input.value.trim());
  };
  updates[form].push(() => {
    const text = String(read() ?? "");
    if (typing || input.value === text) return;
    input.value = text;
    if (document.activeElement === input) input.select(); // so that typing replaces it
  });
  return h(style, h("span", label), input);
}

/** What is no number goes as it was typed, and the station says what is wrong with it. */
function number(text, factor = 1) {
  if (text === "") return null;
  const ambiguous = /^-?[1-9]\d*,\d{3}$/.test(text); // a decimal comma, or thousands
  const plain = ambiguous ? NaN : Number(text.replace(",", "."));
  return Number.isFinite(plain) ? tidy(plain / factor) : text.toLowerCase();
}

const numeric = (form, source, write) => ([key, label, placeholder, factor = 1]) => {
  const read = () => (typeof source()[key] === "number" ? tidy(source()[key] * factor) : source()[key]);
  return field(form, label, read, (text) => write(key, number(text, factor)), placeholder);
};

function windField(key, label, placeholder) {
  const read = () => (mission().wind?.forecast ? "by forecast" : [...new Set(mission().wind?.[key] ?? [])].join(" to "));
  const write = (text) => {
    if (!text && key === "speed_mps") return edit("set", "wind");
    const range = text ? text.split(/\s*to\s*|(?<=\d)\s*[-–]\s*/).map((part) => number(part)) : [0, 360];
    return change({ key: "wind" }, { [key]: range.length === 1 ? range[0] : range });
  };
  return field("settings", label, read, write, placeholder);
}

function droneField() {
  const choice = h("select");
  choice.onchange = () => edit("set", "drone", choice.value);
  updates.settings.push(() => {
    const { drone } = mission();
    const options = Object.entries(state.draft.presets).map(
      ([key, name]) => new Option(key.endsWith("-physical") ? `${name}, physical` : name, key),
    );
    fill(choice, options, drone.name && new Option(`${drone.name}, from a file`, ""));
    choice.value = drone.name ? "" : drone;
  });
  const load = h("button", "Drone file…");
  load.dataset.upload = "drone";
  return h("div.wide.row", h("label", h("span", "Drone"), choice), load);
}

function buildSettings() {
  const setting = numeric("settings", mission, (key, value) => edit("set", key, value));
  const rename = (text) => edit("set", "name", text);
  const begin = (text) => edit("set", "start_time", text || null);
  const start = field("settings", "Start", () => mission().start_time, begin, "2027-04-12T07:30+02:00", "label.wide");
  fill(
    $("#settings"),
    h("h2", "Mission"),
    h(
      "div.fields",
      field("settings", "Name", () => mission().name, rename, "", "label.wide"),
      droneField(),
      SETTINGS.map(setting),
      windField("speed_mps", "Wind (m/s)", "calm, or 2 to 5"),
      windField("from_deg", "Wind from (°)", "270, or 300 to 20"),
    ),
    h("details", h("summary", "More limits"), h("div.fields", LIMITS.map(setting))),
    h("details", h("summary", "Time"), h("div.fields", start, TIMES.map(setting))),
  );
}

function timeFields(item, write) {
  const list = (key, label, mark, placeholder, each) => {
    const parse = (text) => write(key, text ? text.split(mark.trim()).map((part) => each(part.trim())) : null);
    return field("selection", label, () => item()[key]?.join(mark), parse, placeholder, "label.wide");
  };
  return [
    list("window_s", "Window (s, or ISO times)", " to ", "600 to 1800", (text) => (text.includes(":") ? text : number(text))),
    list("after", "After these sites", "; ", "gate; pump", (text) => text),
  ];
}

function buildSelection(at) {
  const item = () => place(mission(), at);
  const [title, keys] = PLACES[at.key];
  const write = (key, value) => change(at, { [key]: value });
  const charges = Object.assign(h("input"), { type: "checkbox" });
  charges.onchange = () => write("charges", charges.checked);
  const photo = Object.assign(h("input"), { type: "checkbox" });
  photo.onchange = () => write("photo", photo.checked || null);
  updates.selection = [
    () => (charges.checked = item().charges !== false),
    () => (photo.checked = Boolean(item().photo)),
  ];
  const rename = (text) => write("name", text || null);
  fill(
    $("#selection"),
    h("div.row", h("h2", title), button("button.small.danger", "Delete", removeSelected)),
    h(
      "div.fields",
      field("selection", "Name", () => item().name, rename, at.key === "base" ? "base" : "", "label.wide"),
      keys.filter(([key]) => !(item().polygon && ["lat", "lon", "radius_m"].includes(key))).map(numeric("selection", item, write)),
      at.key === "sites" ? timeFields(item, write) : [],
      at.key === "base" && h("label.wide.check", charges, "The drone can charge here"),
      at.key === "sites" && h("label.wide.check", photo, "Take a photograph"),
    ),
  );
}

function quality({ optimal, lower_bound_s, total_time_s }) {
  if (optimal) return "proven optimal";
  if (!lower_bound_s) return "no bound on the optimum";
  return `within ${Math.ceil((total_time_s / lower_bound_s - 1) * 1000) / 10}% of optimal`;
}

export function planFacts(plan) {
  const stops = plan.routes.flatMap((route) => route.stops);
  return facts([
    ["Sites", stops.filter((stop) => stop.kind === "site").length],
    ["Distance", amount(plan.distance_m / 1000, "km", 2)],
    ["Energy", amount(plan.energy_wh, "Wh", 1)],
    ["Drones", plan.routes.length],
    ["Charging", counted(stops.filter((stop) => stop.charge_wh > 0).length, "stop")],
    ["Lowest charge", percent(Math.min(...stops.map((stop) => stop.soc_arrive)))],
  ]);
}

function drawSummary() {
  const { plan, planning } = state;
  const begun = mission().base && ["sites", "areas", "lines"].some((key) => mission()[key].length);
  const stage = h("span.stage", STAGES[planning.stage]);
  $("#summary").classList.toggle("outdated", planning.stage === "planning");
  if (!plan) {
    const problem = planning.problem && h(begun ? "p.note.bad" : "p.note", sentence(planning.problem));
    return fill($("#summary"), h("div.row", h("h2", "No plan"), stage), problem);
  }
  fill(
    $("#summary"),
    h("div.row", h("h2", "Total time"), stage),
    h("div.row", h("b.total", clock(plan.total_time_s)), h("span.chip.good", quality(plan))),
    planFacts(plan),
    plan.warnings.map((text) => h("p.note.warn", text)),
    plan.notes.map((text) => h("p.note", text)),
  );
}

export function drawForms() {
  const { draft, plan, planning } = state;
  if (state.selected && !place(mission(), state.selected)) state.selected = null;
  const at = state.selected;
  if (!updates.settings.length) buildSettings();
  const another = changed("selection", at, at && Boolean(place(mission(), at).polygon));
  if (another && at) buildSelection(at);
  $("#selection").hidden = !at;
  if (changed("fields", draft.id, state.refused) || another)
    [...updates.settings, ...(at ? updates.selection : [])].forEach((update) => update());
  if (changed("summary", plan?.id, planning)) drawSummary();
  const current = plan && planning.stage !== "planning";
  $("#simulate").disabled = !current;
  $("#send").disabled = !current || !("live" in state.active);
  $("#send").title = "live" in state.active ? "" : "Real flights need ROS 2";
  $("#undo").disabled = !draft.can_undo;
  $("#redo").disabled = !draft.can_redo;
}
