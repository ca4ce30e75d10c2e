// The Plan view's panel: the plan in figures, above the selected place and the mission's settings.

import { state } from "../api.js";
import { $, amount, changed, clock, counted, facts, fill, h, percent, sentence } from "../dom.js";
import { drawSelection } from "./selection.js";
import { drawSettings } from "./settings.js";

const STAGES = { loading: "Loading the planner…", planning: "Planning…", improving: "Improving…" };

export function planFacts(plan) {
  const stops = plan.routes.flatMap((route) => route.stops);
  return facts([
    ["Sites", stops.filter((stop) => stop.kind === "site").length],
    ["Distance", amount(plan.distance_m / 1000, "km", 2)],
    ["Energy", amount(plan.energy_wh, "Wh", 1)],
    ["Drones", plan.routes.length],
    ["Charging", counted(stops.filter((stop) => stop.charge_wh > 0).length, "stop")],
    ["Lowest charge", percent(stops.reduce((least, stop) => Math.min(least, stop.soc_arrive), 1))],
  ]);
}

function drawSummary() {
  const { plan, planning, draft } = state;
  const begun = draft.document.base && ["sites", "areas", "lines"].some((key) => draft.document[key].length);
  const stage = h("span.stage", STAGES[planning.stage]);
  $("#summary").classList.toggle("outdated", planning.stage === "planning");
  if (!plan) {
    const problem = planning.problem && h(begun ? "p.note.bad" : "p.note", sentence(planning.problem));
    return fill($("#summary"), h("div.row", h("h2", "No plan"), stage), problem);
  }
  fill(
    $("#summary"),
    h("div.row", h("h2", "Total time"), stage),
    h("div.row", h("b.total", clock(plan.total_time_s)), plan.quality && h("span.chip.good", plan.quality)),
    planFacts(plan),
    plan.warnings.map((text) => h("p.note.warn", text)),
    plan.notes.map((text) => h("p.note", text)),
  );
}

export function drawPlan() {
  const { draft, plan, planning } = state;
  drawSettings();
  drawSelection();
  if (changed("summary", plan?.id, planning)) drawSummary();
  const current = plan && planning.stage !== "planning";
  $("#simulate").disabled = !current;
  // In flight the planner gives up what a new zone closes, so that needs no plan from the base.
  $("#send").disabled = !("live" in state.active) || !(current || (state.active.live && planning.stage !== "planning"));
  $("#send").title = "live" in state.active ? "" : "Real flights need ROS 2";
  $("#undo").disabled = !draft.can_undo;
  $("#redo").disabled = !draft.can_redo;
}
