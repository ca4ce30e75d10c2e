// Fields that are kept between redraws, so that typing is not disturbed.

import { fill, h } from "../dom.js";

const tidy = (number) => Number(number.toPrecision(12));

/** What is no number goes as it was typed, and the station says what is wrong with it. */
export function number(text, factor = 1) {
  if (text === "") return null;
  const ambiguous = /^-?[1-9]\d*,\d{3}$/.test(text); // a decimal comma, or thousands
  const plain = ambiguous ? NaN : Number(text.replace(",", "."));
  return Number.isFinite(plain) ? tidy(plain / factor) : text.toLowerCase();
}

/** A group of fields. Each has a function that reads its value, and one that writes it. */
export class Form {
  #updates = [];

  update() {
    this.#updates.forEach((update) => update());
  }

  /** For anything else that follows the mission. */
  live(element, update) {
    this.#updates.push(() => update(element));
    return element;
  }

  text(label, read, write, placeholder = "", style = "label") {
    const input = Object.assign(h("input"), { placeholder, autocomplete: "off" });
    let typing = false;
    input.oninput = () => (typing = true);
    input.onblur = () => (typing = false);
    input.onchange = () => {
      typing = false;
      write(input.value.trim());
    };
    this.live(input, () => {
      const text = String(read() ?? "");
      if (typing || input.value === text) return;
      input.value = text;
      if (document.activeElement === input) input.select(); // so that typing replaces it
    });
    return h(style, h("span", label), input);
  }

  /** A row has the key, its label, what an empty field means, and the factor from the file's unit. */
  numbers(rows, source, write) {
    return rows.map(([key, label, placeholder, factor = 1]) => {
      const read = () => (typeof source()[key] === "number" ? tidy(source()[key] * factor) : source()[key]);
      return this.text(label, read, (text) => write(key, number(text, factor)), placeholder);
    });
  }

  tick(label, read, write) {
    const box = Object.assign(h("input"), { type: "checkbox", onchange: () => write(box.checked) });
    return h("label.wide.check", this.live(box, () => (box.checked = Boolean(read()))), label);
  }

  /** `options` gives pairs of a value and its text. */
  choice(label, options, read, write) {
    const list = Object.assign(h("select"), { onchange: () => write(list.value) });
    this.live(list, () => (fill(list, options().map(([value, text]) => new Option(text, value))).value = read() ?? ""));
    return h("label", h("span", label), list);
  }
}

/** A button that opens a file of one kind, for the drone or the rover of that `index`. */
export function opener(text, kind, index = "") {
  const element = h("button", text);
  Object.assign(element.dataset, { upload: kind, index });
  return element;
}
