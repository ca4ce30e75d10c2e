// The fields of what is selected on the map.

import { change, place, removeSelected, select, state } from "../api.js";
import { $, button, changed, counted, fill, h } from "../dom.js";
import { useTool } from "../map/tools.js";
import { Form, number, opener } from "./fields.js";

const POSITION = [["lat", "Latitude"], ["lon", "Longitude"]];
const CIRCLE = [...POSITION, ["radius_m", "Radius (m)"]];
const CHARGER = [["charge_w", "Charger (W)", "the drone's"], ["swap_s", "or swap time (s)", "no swap"]];
const PAD = [...POSITION, ...CHARGER, ["elevation_m", "Elevation (m)", "the ground's"]];
const VISIT = [
  ["hover_s", "Hover (s)", "0"],
  ["altitude_m", "Above ground (m)", "the route's"],
  ["heading_deg", "Heading (°)", "any"],
  ["gimbal_pitch_deg", "Gimbal pitch (°)", "as it is"],
  ["every_s", "Again every (min)", "once", 1 / 60],
];
const SURVEY = [
  ["altitude_m", "Above ground (m)", "the mission's"],
  ["gsd_cm", "or pixel on ground (cm)", "with a camera"],
  ["spacing_m", "Spacing (m)", "by the camera"],
  ["side_overlap", "or side overlap (%)", "70", 100],
  ["photo_distance_m", "Photo every (m)", "by default"],
  ["front_overlap", "or front overlap (%)", "80", 100],
];
// A mission takes one of each pair, so typing one clears the other.
const EITHER = [["altitude_m", "gsd_cm"], ["spacing_m", "side_overlap"], ["photo_distance_m", "front_overlap"], ["charge_w", "swap_s"]];
const BEND = "Drag a corner to move it, or a small one to add one. Double-click a corner to remove it.";

const mission = () => state.draft.document;
const tool = (text, name) => button("button.small", text, () => useTool(name));
let form = new Form();

function siteFields(item, write) {
  const list = (key, label, mark, placeholder, each) => {
    const parse = (text) => write(key, text ? text.split(mark.trim()).map((part) => each(part.trim())) : null);
    return form.text(label, () => item()[key]?.join(mark), parse, placeholder, "label.wide");
  };
  return [
    list("window_s", "Window (s, or ISO times)", " to ", "600 to 1800", (text) => (text.includes(":") ? text : number(text))),
    list("after", "After these sites", "; ", "gate; pump", (text) => text),
    form.tick("Take a photograph", () => item().photo, (on) => write("photo", on || null)),
  ];
}

/** A list that is added to by a button, and cleared by another. */
function parts(item, write, key, noun, adder) {
  const clear = button("button.small", "", () => write(key, null));
  const update = () => Object.assign(clear, { hidden: !item()[key], textContent: `Remove ${counted(item()[key]?.length, noun)}` });
  return h("div.wide.buttons", adder, form.live(clear, update));
}

function roverFields(item, write, at) {
  const stop = () => item().stops[at.stop] ?? {};
  const isStart = () => item().start === stop().name;
  const alter = (key, value) => {
    const altered = Object.fromEntries(Object.entries({ ...stop(), [key]: value }).filter(([, each]) => each !== null));
    const stops = item().stops.map((each, index) => (index === at.stop ? altered : each));
    change(at, { stops, ...(key === "name" && isStart() && { start: value }) });
  };
  const remove = () => {
    if (item().stops.length === 1) return removeSelected();
    change(at, { stops: item().stops.filter((_, index) => index !== at.stop), ...(isStart() && { start: null }) });
    select({ ...at, stop: 0 });
  };
  const names = () => item().stops.map(({ name }) => [name, name]);
  const roads = opener("Roads file…", "roads", at.index);
  roads.classList.add("small");
  return [
    form.choice("Starts at", names, () => item().start ?? item().stops[0].name, (name) => write("start", name)),
    parts(item, write, "roads", "road", roads),
    form.text("This stop", () => stop().name, (text) => alter("name", text || null), "", "label.wide"),
    ...form.numbers(POSITION, stop, alter),
    h("div.wide.buttons", tool("Add stops", "stop"), button("button.small", "Remove this stop", remove)),
  ];
}

const spots = (item, write) => parts(item, write, "spots", "spot", tool("Add drones' spots", "spot"));
const bend = (item) => !item().radius_m && h("p.hint.wide", BEND);

// The title, the numbers, and what follows them.
const PLACES = {
  base: [
    "Base",
    [...PAD, ["pads", "Pads", "unlimited"]],
    (item, write) => [form.tick("The drone can charge here", () => item().charges !== false, (on) => write("charges", on)), spots(item, write)],
  ],
  stations: ["Station", [...PAD, ["pads", "Pads", "1"]], spots],
  rovers: ["Rover", [...CHARGER, ["speed_mps", "Drives at (m/s)"]], roverFields],
  sites: ["Site", [...POSITION, ...VISIT], siteFields],
  no_fly: ["No-fly zone", [...CIRCLE, ["floor_m", "Floor (m)", "the ground"], ["top_m", "Top (m)", "none"]], bend],
  areas: [
    "Area",
    [...SURVEY, ["direction_deg", "Direction (°)", "the best"], ["min_cover", "Least cover (%)", "99.5", 100]],
    (item, write) => [
      form.tick("Cross-hatch", () => item().cross_hatch, (on) => write("cross_hatch", on || null)),
      parts(item, write, "holes", "hole", tool("Add a hole", "hole")),
      bend(item),
    ],
  ],
  lines: ["Line", [...SURVEY, ["width_m", "Width (m)", "one pass"]], bend],
  geofence: ["Geofence", CIRCLE, (item) => [h("div.wide.buttons", tool("Draw it as a circle", "ring")), bend(item)]],
};

function build(at) {
  const item = () => place(mission(), at) ?? {};
  const [title, numbers, more] = PLACES[at.key];
  const write = (key, value) => {
    const other = value !== null && EITHER.find((pair) => pair.includes(key))?.find((each) => each !== key);
    return change(at, { [key]: value, ...(other && { [other]: null }) });
  };
  form = new Form();
  fill(
    $("#selection"),
    h("div.row", h("h2", title), button("button.small.danger", "Delete", removeSelected)),
    h(
      "div.fields",
      form.text("Name", () => item().name, (text) => write("name", text || null), at.key === "base" ? "base" : "", "label.wide"),
      form.numbers(numbers.filter((row) => !(item().polygon && CIRCLE.includes(row))), item, write),
      more(item, write, at),
    ),
  );
}

export function drawSelection() {
  const at = state.selected && place(mission(), state.selected) ? state.selected : null;
  const another = changed("selection", at, at && Boolean(place(mission(), at).polygon));
  if (another && at) build(at);
  $("#selection").hidden = !at;
  if ((changed("selected", state.draft.id, state.refused) || another) && at) form.update();
  if (another && at) $("#selection").scrollIntoView({ block: "nearest" });
}
