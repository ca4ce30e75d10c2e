// The panel of a flight: simulated, live or replayed.

import { command, state } from "../api.js";
import { $, all, button, changed, checklist, clock, fill, folded, h, sentence, shortChecklist } from "../dom.js";
import "./camera.js";
import { drawCards, isActive } from "./cards.js";
import { drawReplay } from "./replay.js";

const MODES = { live: "LIVE · commands real aircraft", simulation: "SIMULATION · no aircraft moves", replay: "REPLAY · no aircraft moves" };
const ABSENT = {
  simulation: "Nothing has been simulated yet. Press Simulate under Plan.",
  live: "Real flights need ROS 2. Source an install, or add the ros extra, and restart the station.",
  replay: "Open the folder that fly, demo or a launch file left in ./flights, or press Replay after a simulation.",
};
const NEXT = "For the next flight, press Send under Plan. It plans from the charge that the drones have now.";
const problems = folded("bad", false);

export function drawFlight() {
  const { plan, revised, flight, view, recorded } = state;
  const live = view === "live";
  const drones = Object.values(flight?.drones ?? {});
  const active = drones.some((drone) => isActive(drone) || drone.armed);
  const flown = Boolean(plan) && Object.keys(flight?.tracks ?? {}).length > 0;
  const links = live && flight && !active ? flight.connections : [];
  const linked = links.every((link) => link.passed);
  // What a bridge complains of is on its drone's card, unless that is the link itself.
  const onACard = (text) => drones.some(({ drone, linked }) => linked && text.startsWith(`${drone}/mavlink_bridge: `));
  problems.show((flight?.problems ?? []).filter((text) => !onACard(text)).map(sentence));
  const ready = drones.some((drone) => drone.setup?.length)
    ? ["warn", "It can start, but its set-up is not safe. dronetour check writes a parameter file that mends it."]
    : ["good", "Ready to start."];
  const notes = flight
    ? [
        plan && view !== "replay" && !flight.as_edited && ["warn", "This is not the mission now under Plan."],
        live && !active && linked && (flight.cannot_start ? ["plain", flight.cannot_start] : ready),
        live && !active && linked && flown && ["plain", NEXT],
      ]
    : [["plain", view in state.active ? "…" : ABSENT[view]]];
  $("#mode").textContent = MODES[view];
  // A station that joins after a replan has only that, whose times need not count from the start.
  const planned = !plan || plan.revision ? "replanned" : `${clock(plan.total_time_s)} ${revised ? "as first planned" : "planned"}`;
  if (changed("flight", view, plan?.id, planned, notes, links, recorded?.id))
    fill(
      $("#flight"),
      plan && h("div.row", h("b.name", recorded?.flights[recorded.chosen] ?? plan.mission.name), !recorded && h("span.stage", planned)),
      links.length > 0 && [h("h2", "Connections"), (linked && drones.length > 1 ? shortChecklist : checklist)(links)].flat(),
      notes.filter(Boolean).map(([tone, text]) => h(`p.note.${tone}`, text)),
      live && plan && !flight.as_edited && button("button.small.adopt", "Open it under Plan", () => command("live", "adopt")),
      problems.element,
    );
  $("#controls").hidden = view === "replay";
  $("#start").hidden = !live;
  $("#start").disabled = !flight || Boolean(flight.cannot_start);
  // With real aircraft these stay within reach, whatever the page believes of the flight.
  for (const each of all("[data-request]")) each.disabled = live ? !drones.length : !active;
  $("#report").disabled = !flown;
  Object.assign($("#again"), { hidden: view !== "simulation", disabled: !flown || active });
  $("#folder").hidden = view === "simulation" || (live && active);
  drawCards(flight?.drones ?? {});
  drawReplay();
}
