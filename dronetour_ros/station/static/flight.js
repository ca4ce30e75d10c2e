// The panel of a flight, simulated or live, and the questions asked before commanding one.

import { command, state } from "./api.js";
import { $, all, amount, ask, button, changed, clock, colour, facts, fill, h, percent, sentence } from "./dom.js";
import { planFacts } from "./forms.js";

const ENDED = ["done", "aborted", "failed"];
const ABSENT = {
  simulation: "Nothing has been simulated yet. Press Simulate under Plan.",
  live: "Real flights need ROS 2. Source an install, or add the ros extra, and restart the station.",
};
const cards = new Map(); // kept, so that a button is not replaced in the middle of a click
let watched = null;

const isActive = (drone) => drone.phase !== "idle" && !ENDED.includes(drone.phase);

function wind(vector) {
  if (!vector) return "unknown";
  const [east, north] = vector;
  const speed_mps = Math.hypot(east, north);
  const from_deg = Math.round((Math.atan2(east, north) * 180) / Math.PI + 180) % 360;
  return speed_mps < 0.05 ? "calm" : `${speed_mps.toFixed(1)} m/s from ${from_deg}°`;
}

function gauge(soc) {
  const floor = state.plan?.mission.min_soc ?? 0;
  const [level, mark] = [h(soc < floor ? "i.level.low" : "i.level"), h("i.floor")];
  level.style.width = `${100 * (soc ?? 0)}%`;
  mark.style.left = `${100 * floor}%`;
  return h("div.row", h("div.gauge", level, mark), h("b", percent(soc)));
}

function describe(name, drone) {
  const title = h("h3", name);
  title.style.color = colour(name);
  const tone = { done: "good", aborted: "bad", failed: "bad", paused: "warn", hands_off: "warn" };
  const over = state.view === "simulation" && ENDED.includes(drone.phase);
  const age = drone.age_s == null ? "none yet" : `${drone.age_s.toFixed(1)} s ago`;
  return [
    h("div.row", title, h(`span.chip.phase.${tone[drone.phase] ?? "plain"}`, drone.phase.replace("_", " "))),
    drone.stale && h("p.note.bad", `Last telemetry: ${age}. What follows may no longer be true.`),
    h("p.doing", sentence(drone.message)),
    gauge(drone.soc),
    facts([
      ["Elapsed", clock(drone.elapsed_s)],
      ["Sortie", `${drone.sortie} of ${drone.sorties}`],
      ["Sites", `${drone.visited.length} of ${drone.sites}${drone.presumed?.length ? `, ${drone.presumed.length} only presumed` : ""}`],
      ["Height", amount(drone.height_m == null ? null : Math.round(drone.height_m) + 0, "m")],
      ["Power", amount(drone.power_w, "W")],
      ["Predicted", drone.armed ? amount(drone.predicted_w, "W") : "–"],
      ["Lands with", drone.armed ? percent(drone.arrival_soc) : "–"],
      ["Mode", drone.mode ?? "unknown"],
      ["Telemetry", over ? "ended" : age],
      ["Motors", !drone.linked ? "unknown" : drone.armed ? "armed" : "disarmed"],
      ...(drone.cover == null ? [] : [["Covered", percent(drone.cover)]]),
      ["Wind", wind(drone.wind_mps)],
    ]),
    drone.phase === "idle" && drone.setup?.length > 0 && h("ul.check", drone.setup.map((text) => h("li", sentence(text)))),
    drone.reason && h("p.note", `Change of plan: ${drone.reason}`),
    drone.warnings.map((text) => h("p.note.warn", sentence(text))),
    Object.entries(drone.skipped).map(([site, why]) => h("p.note.warn", `Gave up ${site}: ${why}`)),
  ];
}

function drawCards(drones) {
  const names = Object.keys(drones).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  if (changed("cards", names, state.view)) {
    cards.clear();
    const own = (drone) => [
      ...["pause", "resume", "abort"].map((name) =>
        button("button.small", sentence(name), () => request(name, drone)),
      ),
      state.view === "live" && button("button.small", "Camera", () => (watched = drone)),
    ];
    const card = (name) => {
      cards.set(name, h("div"));
      return h("section.drone", cards.get(name), names.length > 1 && h("div.buttons", own(name)));
    };
    fill($("#drones"), names.map(card));
    if (!names.includes(watched)) watched = names[0];
  }
  for (const name of names) fill(cards.get(name), ...describe(name, drones[name]));
}

export function drawFlight() {
  const { plan, flight, view } = state;
  const live = view === "live";
  const drones = Object.values(flight?.drones ?? {});
  const active = drones.some((drone) => isActive(drone) || drone.armed);
  $("#mode").textContent = live ? "LIVE · commands real aircraft" : "SIMULATION · no aircraft moves";
  const notes = flight
    ? [
        plan && !flight.as_edited && ["warn", "This is not the mission now under Plan."],
        live && !active && flight.cannot_start && ["plain", flight.cannot_start],
        live && !drones.length && ["plain", "No vehicle is heard in this ROS domain. Start its nodes, as with: ros2 launch dronetour_ros vehicle.launch.py connect:=/dev/ttyUSB0:57600"],
        ...flight.problems.map((text) => ["bad", text]),
      ]
    : [["plain", view in state.active ? "…" : ABSENT[view]]];
  if (changed("flight", plan?.id, notes))
    fill(
      $("#flight"),
      h("h2", live ? "Live flight" : "Simulated flight"),
      plan && h("div.row", h("b.name", plan.mission.name), h("span.stage", `${clock(plan.total_time_s)} planned`)),
      notes.filter(Boolean).map(([tone, text]) => h(`p.note.${tone}`, text)),
    );
  $("#start").hidden = !live;
  $("#start").disabled = !flight || Boolean(flight.cannot_start);
  // With real aircraft these stay within reach, whatever the page believes of the flight.
  for (const each of all("[data-request]")) each.disabled = live ? !drones.length : !active;
  $("#report").disabled = !plan || !Object.keys(flight?.tracks ?? {}).length;
  drawCards(flight?.drones ?? {});
}

export async function request(name, drone = null) {
  const target = state.view;
  if (name === "abort" && target === "live") {
    const body = h("p", "The mission ends, and a drone in the air flies to a pad and lands.");
    if (!(await ask(`Abort ${drone ?? "every drone"}?`, body, "Abort", "danger"))) return;
  }
  await command(target, name, { drone });
}

export async function start() {
  const { plan, flight } = state;
  const pilots = plan.routes.map(({ drone, altitude_m }) => {
    const { autopilot, soc } = flight.drones[drone];
    return h("li", `${drone} (${autopilot}), charge ${percent(soc)}, at ${altitude_m} m and ${plan.speed_mps} m/s`);
  });
  const body = [
    h("p.note.bad", "Real aircraft will arm and take off, and again after each charge."),
    h("p", "The drones hold ", h("b", plan.mission.name), ` (plan ${plan.id}), which takes ${clock(plan.total_time_s)} with a ${plan.drone_name}.`),
    !flight.as_edited && h("p.note.warn", "This is not the mission now under Plan."),
    planFacts(plan),
    h("ul", pilots),
    ...plan.warnings.map((text) => h("p.note.warn", text)),
  ];
  if (await ask("Start the real flight?", body, "Arm and take off", "danger"))
    await command("live", "start", { plan_id: plan.id });
}

/** Resolves to whether the mission was sent. */
export async function send() {
  const text = state.active.live
    ? h("p.note.bad", "A real flight is under way. The planner takes this as a change to it, and the drones may follow at once.")
    : h("p", "The planner plans it again, with the charge that the drones report. Nothing takes off until you press Start.");
  const agreed = await ask(`Send ${state.draft.document.name} to the planner?`, text, "Send");
  return agreed && (await command("live", "send")).ok;
}

async function watchCamera() {
  const [figure, image, drone] = [$("#camera"), $("#camera img"), watched];
  let picture = null;
  if (state.view === "live" && drone && !document.hidden) {
    const path = `api/camera?${new URLSearchParams({ drone })}`;
    picture = await fetch(path, { signal: AbortSignal.timeout(3000) })
      .then((response) => (response.status === 200 ? response.blob() : null))
      .catch(() => null);
  }
  figure.hidden = !picture || state.view !== "live";
  if (picture) {
    URL.revokeObjectURL(image.src);
    image.src = URL.createObjectURL(picture);
    $("#camera figcaption").textContent = drone;
  }
  setTimeout(watchCamera, picture ? 100 : 700);
}

$("#camera").onclick = () => $("#camera").classList.toggle("large");
watchCamera();
