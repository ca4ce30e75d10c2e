// The page's copy of the station's state, and its requests.

import { toast } from "./dom.js";

// Each has an id, and comes again only when that changes.
export const PARTS = ["plan", "revised", "shade", "courses", "cover", "recorded"];

export const state = { view: "plan", draft: null, plan: null, flight: null, selected: null, tool: "select" };
export const editing = () => state.view === "plan";
let draw = () => {};
let wake = () => {};
let hurry = false;

export const redraw = () => state.draft && draw();

export function refresh() {
  hurry = true;
  wake();
}

export async function follow(onState, onSilence) {
  draw = onState;
  let heard = Date.now();
  for (;;) {
    hurry = false;
    const { view, plan } = state;
    const has = new URLSearchParams({ view });
    for (const key of ["draft", ...PARTS]) has.set(key, state[key]?.id ?? "");
    let news = null;
    try {
      const response = await fetch(`api/state?${has}`, { signal: AbortSignal.timeout(4000) });
      news = await response.json();
      heard = Date.now();
    } catch {
      onSilence((Date.now() - heard) / 1000);
    }
    if (news && view === state.view && plan === state.plan) {
      Object.assign(state, { flight: null }, news);
      onSilence(null);
      try {
        draw();
      } catch (error) {
        reportError(error); // one bad picture must not freeze the telemetry
      }
    }
    const soon = (news?.planning.stage === "planning" && view === "plan") || news?.flight?.speed;
    if (!hurry) await new Promise((resolve) => setTimeout((wake = resolve), soon ? 60 : 300));
  }
}

export async function post(path, body, type = "application/json", within_ms = 60000) {
  let answer;
  try {
    const options = { method: "POST", body, headers: { "Content-Type": type } };
    const response = await fetch(path, { ...options, signal: AbortSignal.timeout(within_ms) });
    answer = await response.json();
  } catch {
    answer = { ok: false, message: "The station did not answer. Check whether that took effect." };
  }
  if (answer.message) toast(answer.message, !answer.ok);
  refresh();
  return answer;
}

let edits = Promise.resolve();
export const settled = () => edits;

/** Edits go one at a time, so that they arrive in the order in which they were made. */
export function edit(action, key = "", value = null, index = -1) {
  const body = JSON.stringify({ action, key, value, index, seen: state.draft.revision });
  edits = edits.then(async () => {
    const { ok } = await post("api/edit", body);
    if (!ok) state.refused = (state.refused ?? 0) + 1; // puts back what was dragged or typed
    return ok;
  });
  return edits;
}

export const place = (mission, { key, index }) =>
  isSingle(key) ? mission[key] : mission[key]?.[index];

export const isSingle = (key) => key === "base" || key === "geofence";

export const change = ({ key, index }, values) => edit("change", key, values, index);

export function select(selected) {
  state.selected = selected;
  redraw();
}

export function removeSelected() {
  const { key, index } = state.selected;
  select(null);
  return isSingle(key) ? edit("set", key) : edit("remove", key, null, index);
}

export const command = (target, name, more = {}) =>
  post("api/command", JSON.stringify({ target, name, ...more }));
