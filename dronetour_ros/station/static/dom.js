// Small parts that every module uses. Text enters the page only as text nodes, never as HTML.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

/** An element from "tag.class.class", with children that are elements or plain text. */
export function h(what, ...children) {
  const [tag, ...classes] = what.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const button = (what, text, onclick) => Object.assign(h(what, text), { onclick });

const shown = new Map();

/** Whether `value` differs from the last one under `key`, so that nothing is redrawn in vain. */
export function changed(key, ...value) {
  const text = JSON.stringify(value);
  const differs = shown.get(key) !== text;
  shown.set(key, text);
  return differs;
}

// No green, amber or red: those mean charging, waiting and the floor.
const COLOURS = ["#2563eb", "#c026d3", "#0891b2", "#92400e", "#4c1d95", "#db2777", "#475569"];
const unnumbered = []; // such names take the colours in the order in which they come
export function colour(drone) {
  const number = drone.match(/\d+$/)?.[0];
  if (!number && !unnumbered.includes(drone)) unnumbered.push(drone);
  return COLOURS[(Number(number ?? unnumbered.indexOf(drone) + 1) + 6) % 7];
}

export function clock(time_s) {
  const whole = Math.round(time_s);
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two((whole / 60) % 60)}:${two(whole % 60)}`;
}

export const percent = (soc) => (soc == null ? "unknown" : `${Math.round(100 * soc)}%`);
export const amount = (value, unit, digits = 0) =>
  value == null ? "unknown" : `${value.toFixed(digits)} ${unit}`;
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const sentence = (text) => (/^\S*[_\d:]/.test(text) ? text : text.replace(/^./, (c) => c.toUpperCase()));
export const facts = (pairs) =>
  h("dl.facts", pairs.map(([name, value]) => h("div", h("dt", name), h("dd", value))));

const MARKS = { true: ["good", "✓"], false: ["bad", "✗"], null: ["plain", "?"] };

export function checklist(checks) {
  const item = ({ name, passed, text }) => {
    const [tone, mark] = MARKS[passed];
    return h(`li.${passed ? "passed" : "open"}`, h(`i.${tone}`, mark), h("b", sentence(name)), h("span", text));
  };
  return h("ul.checks", checks.map(item));
}

/** For a fleet, or after a flight: what has passed takes one row, so that the next drone stays in sight. */
export function shortChecklist(checks) {
  const tick = ({ name, text }) => Object.assign(h("span.good", `✓ ${sentence(name)}`), { title: text });
  return [h("div.ticks", checks.filter((check) => check.passed).map(tick)), checklist(checks.filter((check) => !check.passed))];
}

/** One line until it is opened, so that nothing pushes the next drone off the screen. */
export function folded(style, open, counts = true) {
  const [first, count, rest] = [h("span"), h("b"), h("div")];
  const element = Object.assign(h(`details.folded.${style}`, h("summary", first, count), rest), { open });
  const show = ([text, ...others]) => {
    element.hidden = !text;
    if (first.textContent !== text) first.textContent = text ?? "";
    count.textContent = counts && others.length ? `+${others.length}` : "";
    fill(rest, others.map((each) => h("p", each)));
  };
  return { element, show };
}

export function toast(text, bad = false) {
  const note = button(bad ? "div.toast.bad" : "div.toast", sentence(text), () => note.remove());
  $("#toasts").append(note);
  setTimeout(() => note.remove(), bad ? 12000 : 4000);
}

/** Resolves to whether the operator chose `action`. With no action, the dialog only informs. */
export function ask(title, body, action, style = "primary") {
  const dialog = $("#dialog");
  const cancel = button("button", action ? "Cancel" : "Close", () => dialog.close("no"));
  const agree = action && button(`button.${style}`, action, () => dialog.close("yes"));
  // Only the body scrolls, so that focusing a button hides none of its first lines.
  fill(dialog, h("h2", title), h("div.body", body), h("div.buttons", cancel, agree));
  dialog.returnValue = "no";
  dialog.showModal();
  cancel.focus();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
