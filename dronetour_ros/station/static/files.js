// Opening files, and downloading.

import { post, settled, state } from "./api.js";
import { ask, h, toast } from "./dom.js";

const LIMITS_MIB = { map: 2048, journal: 256 };
const USUAL_LIMIT_MIB = 64;
const UPLOAD_WITHIN_MS = 600000;
const JOURNAL = /^journal-.*\.jsonl$/;
const MAP = /\.(mb|pm)tiles$/i;
const AUTOPILOTS = [["ardupilot", "ArduPilot"], ["px4", "PX4"]];
// What a file may leave open: the question, and its answers.
const CHOICES = {
  polygons: ["Its polygons are", ["zones", "No-fly zones"], ["areas", "Areas to map"]],
  lines: ["Its lines are", ["lines", "Lines to fly along"], ["sites", "Routes whose corners are sites"]],
  order: ["Its sites are visited", ["free", "In the fastest order"], ["keep", "In the file's order"]],
};

const options = (pairs) => h("select", pairs.map(([value, text]) => new Option(text, value)));
const listed = (notes) => h("ul", notes.map((note) => h("li", note)));

/** Resolves to the view that shows what was opened, if any does. */
async function upload(kind, file, more = {}) {
  const limit_mib = LIMITS_MIB[kind] ?? USUAL_LIMIT_MIB;
  const remedy = kind === "map" ? " Start the station with --map instead." : "";
  if (file.size > limit_mib * 2 ** 20) return toast(`${file.name}: is larger than ${limit_mib} MiB.${remedy}`, true);
  const path = `api/upload/${kind}?${new URLSearchParams({ name: file.name, ...more })}`;
  const { notes, undecided, view } = await post(path, file, "application/octet-stream", UPLOAD_WITHIN_MS);
  if (undecided) {
    const [label, ...answers] = CHOICES[undecided];
    const choice = options(answers);
    const agreed = await ask(`What does ${file.name} show?`, h("label", h("span", label), choice), "Open");
    return agreed ? upload(kind, file, { ...more, [undecided]: choice.value }) : null;
  }
  if (notes?.length) await ask(`Imported ${file.name}`, listed(notes));
  return view;
}

/** Resolves to the view of the last. Journals that are opened together are replayed together. */
export async function open(files, kind = "file", index = "") {
  let [shown, adding] = [null, false];
  for (const file of files) {
    const own = kind !== "file" ? kind : MAP.test(file.name) ? "map" : JOURNAL.test(file.name) ? "journal" : kind;
    shown = (await upload(own, file, { index, adding, lines: "ask", order: "ask" })) ?? shown;
    adding ||= shown === "replay";
  }
  return shown;
}

export function openFolder(files) {
  const journals = files.filter(({ name, size }) => JOURNAL.test(name) && size);
  return journals.length ? open(journals) : toast("That folder holds no flight: it has no journal-*.jsonl.", true);
}

/** Resolves to null if the operator cancels. */
async function vehicleFor(format) {
  const pairs = { qgc: AUTOPILOTS, waypoints: AUTOPILOTS, wpml: state.draft.aircraft }[format];
  if (!pairs) return "";
  const choice = options(pairs);
  const body = h("label", h("span", format === "wpml" ? "Aircraft" : "Autopilot"), choice);
  return (await ask("What will fly these sorties?", body, "Export")) ? choice.value : null;
}

export async function download(kind) {
  await settled();
  const vehicle = await vehicleFor(kind);
  if (vehicle === null) return;
  const query = new URLSearchParams({ target: state.view, vehicle });
  const response = await fetch(`api/download/${kind}?${query}`).catch(() => null);
  if (!response?.ok) return toast("The station did not answer.", true);
  const name = response.headers.get("Content-Disposition")?.split("''")[1];
  if (!name) return toast((await response.json()).message, true);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(h("a"), { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  if (!vehicle) return;
  const { notes } = await post(`api/advice/${kind}`, "{}");
  if (notes) await ask("Before you fly these", listed(notes));
}
