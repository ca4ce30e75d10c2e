// Joins the parts: draws each new state, and wires the buttons and keys.

import * as api from "./api.js";
import { state } from "./api.js";
import { drawCharts } from "./charts.js";
import { $, all, changed } from "./dom.js";
import { download, open, openFolder } from "./files.js";
import { request, send, start } from "./flight/commands.js";
import { drawFlight } from "./flight/panel.js";
import { drawDrones } from "./map/drones.js";
import { drawGround } from "./map/ground.js";
import { drawPlaces, fit } from "./map/places.js";
import { drawRoutes } from "./map/routes.js";
import { closeOutline, useTool } from "./map/tools.js";
import { drawPlan } from "./plan/panel.js";

const VIEWS = ["plan", "simulation", "live", "replay"];
const shownMission = () => (state.view === "plan" ? state.draft.document : (state.revised ?? state.plan)?.mission);
let first = true;

function draw() {
  const { view, planning, plan, active } = state;
  const mission = shownMission();
  // A new window opens on a flight that is under way, or on a replay where nothing else is open.
  const replay = "replay" in active && !state.draft.document.base && "replay";
  const opening = first && !location.hash && (["live", "simulation"].find((name) => active[name]) ?? replay);
  first = false;
  if (opening) return show(opening);
  for (const tab of all("[data-tab]")) tab.classList.toggle("busy", Boolean(active[tab.dataset.tab]));
  const subject = view === "plan" ? state.draft.opened : [mission?.name, mission?.base];
  if (changed("opened", state.draft.opened)) state.selected = null;
  if ((view === "plan" || mission) && changed("subject", subject)) fit(mission);
  drawGround(Boolean(mission?.base));
  drawPlaces(mission);
  drawRoutes();
  drawDrones();
  if (view === "plan") drawPlan();
  else drawFlight();
  drawCharts();
  const drawn = view === "plan" && plan && !["planning", "loading"].includes(planning.stage);
  Object.assign(document.body.dataset, { stage: planning.stage, planned: drawn ? planning.revision : "" });
}

function show(view) {
  if (view !== state.view) for (const key of ["flight", ...api.PARTS]) state[key] = null;
  state.view = view;
  if (location.hash || view !== "plan") history.replaceState(null, "", `#${view}`);
  document.body.dataset.view = view;
  document.title = `${{ simulation: "SIMULATION · ", live: "LIVE · ", replay: "REPLAY · " }[view] ?? ""}dronetour station`;
  for (const tab of all("[data-tab]")) tab.ariaPressed = tab.dataset.tab === view;
  api.redraw();
  api.refresh();
}

function showSilence(silent_s) {
  $("#offline").hidden = silent_s === null;
  $("#offline").textContent =
    `No answer from the station for ${Math.round(silent_s)} s. What you see is old. Real flights go on without it.`;
}

function choose(input, take) {
  input.value = "";
  input.onchange = async () => {
    const view = await take([...input.files]);
    if (view) show(view);
  };
  input.click();
}

function travel(action) {
  api.select(null);
  api.edit(action);
}

document.addEventListener("click", ({ target }) => {
  const { tab, upload, index, download: format, request: name } = target.closest("button")?.dataset ?? {};
  if (tab) show(tab);
  if (upload) choose(Object.assign($("#file"), { multiple: upload === "file" }), (files) => open(files, upload, index));
  if (format) download(format);
  if (name) request(name);
  if (!target.closest("#exports summary")) $("#exports").open = false;
});

document.addEventListener("keydown", (event) => {
  if (state.view !== "plan" || $("#dialog").open || event.target.closest("input, select")) return;
  const key = event.key.toLowerCase();
  const control = event.ctrlKey || event.metaKey;
  if (control && (key === "z" || key === "y")) travel(key === "y" || event.shiftKey ? "redo" : "undo");
  else if ((key === "delete" || key === "backspace") && state.selected) api.removeSelected();
  else if (key === "escape") useTool("select");
  else if (key === "enter") closeOutline();
});

for (const action of ["undo", "redo", "clear"]) $(`#${action}`).onclick = () => travel(action);
$("#fit").onclick = () => fit(shownMission());
$("#simulate").onclick = async () =>
  (await api.command("simulation", "simulate", { fault: $("#fault").value || null })).ok && show("simulation");
$("#send").onclick = async () => (await send()) && show("live");
$("#start").onclick = start;
$("#again").onclick = async () => (await api.command("simulation", "replay")).ok && show("replay");
$("#folder").onclick = () => choose($("#directory"), openFolder);

show(VIEWS.find((view) => location.hash === `#${view}`) ?? "plan");
api.follow(draw, showSilence);
