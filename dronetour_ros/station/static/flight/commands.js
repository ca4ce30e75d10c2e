// The operator's commands, and the questions asked before those that move real aircraft.

import { command, state } from "../api.js";
import { ask, clock, h, percent } from "../dom.js";
import { planFacts } from "../plan/panel.js";

const CHARGE_WITHIN = 0.02; // the planner node plans again before that
export const LABELS = { pause: "Pause", resume: "Resume", abort: "Abort", return: "Return", land: "Land here" };
export const EFFECTS = {
  abort: "Its mission ends. In the air, it lands on the pad that is easiest to reach.",
  return: "Its mission ends, and it flies to the base. If that would take it below the floor, it lands on another pad.",
  land: "Its mission ends, and it comes down where it is, or just clear of a zone. It knows nothing of the ground, the people or the drones below. Only the transmitter can then stop it.",
};

export async function request(name, drone = null) {
  const target = state.view;
  if (target === "live" && name in EFFECTS) {
    const title = `${LABELS[name]}: ${drone ?? "every drone"}?`;
    if (!(await ask(title, h("p", EFFECTS[name]), LABELS[name], "danger"))) return;
  }
  await command(target, name, { drone });
}

export async function start() {
  const { plan, flight } = state;
  const pilots = plan.routes.map(({ drone, altitude_m }) => {
    const { autopilot, soc } = flight.drones[drone];
    return h("li", `${drone} (${autopilot}), charge ${percent(soc)}, at ${altitude_m} m and ${plan.speed_mps} m/s`);
  });
  const short = plan.routes.flatMap(({ drone, stops: [{ soc_arrive }] }) => {
    const { soc } = flight.drones[drone];
    const text = `${drone} holds ${percent(soc)}, and these figures begin at ${percent(soc_arrive)}. Send the mission again for true ones.`;
    return soc < soc_arrive - CHARGE_WITHIN ? [h("p.note.warn", text)] : [];
  });
  const body = [
    h("p.note.bad", "Real aircraft will arm and take off, and again after each charge."),
    h("p", "The drones hold ", h("b", plan.mission.name), ` (plan ${plan.id}), which takes ${clock(plan.total_time_s)} with a ${plan.drone_name}.`),
    !flight.as_edited && h("p.note.warn", "This is not the mission now under Plan."),
    Object.keys(flight.tracks).length > 0 && h("p.note.warn", "They fly all of it again, also what the last flight has done."),
    ...short,
    planFacts(plan),
    h("ul", pilots),
    ...plan.warnings.map((text) => h("p.note.warn", text)),
    ...plan.routes.flatMap(({ drone }) => (flight.drones[drone].setup ?? []).map((text) => h("p.note.warn", `${drone}: ${text}`))),
  ];
  if (await ask("Start the real flight?", body, "Arm and take off", "danger"))
    await command("live", "start", { plan_id: plan.id });
}

/** Resolves to whether the mission was sent. */
export async function send() {
  const text = state.active.live
    ? h("p.note.bad", "A real flight is under way. The planner takes this as a change to it, and the drones may follow at once.")
    : h("p", "The planner plans it again, with the charge that the drones report. Nothing takes off until you press Start.");
  const changes = (state.changes?.length === 0 ? ["Nothing differs."] : (state.changes ?? [])).map((change) => h(change.startsWith("Removes") ? "p.note.warn" : "p.note", change));
  const loss = !state.active.live && state.has_flown && h("p.note.warn", "Live then drops the last flight. Save its Flight report first, if you want it.");
  const agreed = await ask(`Send ${state.draft.document.name} to the planner?`, [text, ...changes, loss], "Send");
  return agreed && (await command("live", "send")).ok;
}
