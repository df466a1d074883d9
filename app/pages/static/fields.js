// Read and fill the controls of parts/fields.html. Blank ones are left out, to take their defaults.

import { $$ } from "./dom.js";

const linesOf = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);

/** Keys may be users' names, such as __proto__, so the objects have no prototype. */
function put(target, [key, ...deeper], value) {
  target[key] = deeper.length ? put(target[key] ?? Object.create(null), deeper, value) : value;
  return target;
}

function readPairs(text, name, dotted) {
  if (text.startsWith("{")) return JSON.parse(text); // As the help lines and docs write them.
  const pairs = Object.create(null);
  for (const line of linesOf(text)) {
    const [, key, value] = line.match(/^(.*[^\s=])[\s=]+(\S+)$/) ?? [];
    const path = dotted ? key?.match(/^(.+)\.(\w+)$/)?.slice(1) : [key];
    if (!path || !Number.isFinite(Number(value))) {
      const pattern = dotted ? "name.constant = number" : "name = number";
      throw new Error(`In \`${name}\`, the line “${line}” cannot be read. Write it as ${pattern}.`);
    }
    put(pairs, path, Number(value));
  }
  return pairs;
}

function writePairs(pairs, prefix = "") {
  return Object.entries(pairs).flatMap(([key, value]) => {
    if (value === null) return [];
    return typeof value === "object" ? writePairs(value, `${key}.`) : `${prefix}${key} = ${value}`;
  });
}

const READERS = {
  choice: String,
  text: String,
  integer: Number,
  number: Number,
  boolean: (text) => text === "true",
  lines: linesOf,
  pairs: (text, name) => readPairs(text, name, false),
  dotted_pairs: (text, name) => readPairs(text, name, true),
};

export function readFields(root) {
  const values = {};
  for (const { name, value, dataset } of $$("[data-kind]", root)) {
    if (value.trim()) put(values, name.split("."), READERS[dataset.kind](value.trim(), name));
  }
  return values;
}

/** Fill in the given values, and open the sections that hold them. */
export function fillFields(root, values) {
  for (const control of $$("[data-kind]", root)) {
    const value = control.name.split(".").reduce((section, key) => section?.[key], values) ?? "";
    control.value = typeof value !== "object" ? value : (Array.isArray(value) ? value : writePairs(value)).join("\n");
    if (control.value) unfold(control);
  }
}

export function unfold(control) {
  for (let fold = control.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
}

// A browser cannot point at a bad value inside a closed section.
document.addEventListener("invalid", (event) => unfold(event.target), true);
