// The page's copy of the station's state, and its requests.

import { ask, h, toast } from "./dom.js";

const MAX_UPLOAD_BYTES = 64 * 2 ** 20;

export const state = { view: "plan", draft: null, plan: null, flight: null, selected: null };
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
    for (const key of ["draft", "plan", "revised"]) has.set(key, state[key]?.id ?? "");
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
    const soon = news?.planning.stage === "planning" && view === "plan";
    if (!hurry) await new Promise((resolve) => setTimeout((wake = resolve), soon ? 60 : 300));
  }
}

async function post(path, body, type = "application/json") {
  let answer;
  try {
    const options = { method: "POST", body, headers: { "Content-Type": type } };
    const response = await fetch(path, { ...options, signal: AbortSignal.timeout(60000) });
    answer = await response.json();
  } catch {
    answer = { ok: false, message: "The station did not answer. Check whether that took effect." };
  }
  if (answer.message) toast(answer.message, !answer.ok);
  refresh();
  return answer;
}

let edits = Promise.resolve();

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
  isSingle(key) ? mission[key] : mission[key][index];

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

export async function upload(kind, file, polygons = "") {
  if (file.size > MAX_UPLOAD_BYTES) return toast(`${file.name}: is larger than 64 MiB.`, true);
  const path = `api/upload/${kind}?${new URLSearchParams({ name: file.name, polygons })}`;
  const { notes, unmarked } = await post(path, file, "application/octet-stream");
  if (unmarked) {
    const kinds = h("select", new Option("No-fly zones", "zones"), new Option("Areas to map", "areas"));
    const body = h("label", h("span", "Its polygons are"), kinds);
    if (await ask(`What does ${file.name} show?`, body, "Open")) await upload(kind, file, kinds.value);
  }
  if (notes?.length) await ask(`Imported ${file.name}`, h("ul", notes.map((n) => h("li", n))));
}

export async function download(kind) {
  await edits;
  const response = await fetch(`api/download/${kind}?target=${state.view}`).catch(() => null);
  if (!response?.ok) return toast("The station did not answer.", true);
  const name = response.headers.get("Content-Disposition")?.split("''")[1];
  if (!name) return toast((await response.json()).message, true);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(h("a"), { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
