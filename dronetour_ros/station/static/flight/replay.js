// The controls of a replay, and its flight beside the plan.

import { command, state } from "../api.js";
import { $, button, changed, clock, fill, h, sentence } from "../dom.js";

const SEEK_EVERY_MS = 120;
let dragging = false;
let sought = 0;

const speed = () => Number($("#speed").value);
const play = (more) => command("replay", "play", more);

function summary({ comparison, events, flights, chosen }, fleet) {
  const row = (cell, texts) => h("tr", texts.map((text) => h(cell, text)));
  const event = ([time_s, drone, text]) =>
    button("button.event", [h("b", clock(time_s)), h("span", fleet ? `${drone}: ${text}` : sentence(text))], () => play({ from_s: time_s }));
  const choice = h("select", flights.map((title, index) => new Option(title, index, false, index === chosen)));
  choice.onchange = () => command("replay", "choose", { flight: Number(choice.value) });
  fill(
    $("#recorded"),
    flights.length > 1 && h("label", h("span", "Flight"), choice),
    h("table", row("th", ["", "planned", "flown"]), comparison.map(([what, ...figures]) => row("td", [sentence(what), ...figures]))),
  );
  fill($("#events"), h("h2", "What happened"), events.map(event));
}

export function drawReplay() {
  const { recorded, flight } = state;
  for (const id of ["#player", "#recorded", "#events"]) $(id).hidden = !recorded;
  if (!recorded || !flight) return;
  if (changed("recorded", recorded.id)) summary(recorded, Object.keys(flight.drones).length > 1);
  $("#play").textContent = flight.speed ? "Pause" : "Play";
  $("#moment").textContent = `${clock(flight.at_s)} / ${clock(recorded.duration_s)}`;
  if (!dragging) Object.assign($("#seek"), { max: Math.ceil(recorded.duration_s), value: Math.ceil(flight.at_s) });
}

$("#play").onclick = () => {
  const { flight, recorded } = state;
  play(flight.speed ? {} : { speed: speed(), from_s: flight.at_s < recorded.duration_s ? null : 0 });
};
$("#speed").onchange = () => state.flight.speed && play({ speed: speed() });
$("#seek").oninput = ({ target, timeStamp }) => {
  dragging = true;
  if (timeStamp - sought < SEEK_EVERY_MS) return;
  sought = timeStamp;
  play({ from_s: Number(target.value) });
};
$("#seek").onchange = async ({ target }) => {
  await play({ from_s: Number(target.value) });
  dragging = false;
};
