// The small pieces that every view shows alike.

/** @import { Condition, Label } from "./types" */
/** @import { Part } from "./dom.js" */
import { h } from "./dom.js";
import { href } from "./route.js";

/** @param {number} value */
export const number = (value) => value.toLocaleString("en");

/** @param {number} count @param {string} one @param {string} [many] */
export const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;

/** @param {number} count */
export const entities = (count) => counted(count, "entity", "entities");

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${number(Math.round(seconds / 3600))} h`;
}

/** @param {number} value */
export const milliseconds = (value) => `${Number(value.toPrecision(value < 1000 ? 3 : 6))} ms`;

/** `bdi` keeps a name that is written right to left from turning its neighbours round. @param {Label} entity */
export function label({ name, handle }) {
  return [name !== "" && h("bdi", { class: "name" }, name), name !== "" && " ", h("span", { class: "handle" }, handle)];
}

/** @param {Label} entity */
export function link(entity) {
  return h("a", { class: "entity", href: href({ entity: entity.handle }) }, label(entity));
}

/** @param {string} kind @param {string} [text] */
export const badge = (kind, text = kind) => h("span", { class: `badge ${kind}` }, text);

/** Nothing for one that is simply alive. @param {Condition} condition */
export function badges({ state, held, dependency }) {
  return [dependency && badge("dependency"), state !== "alive" && badge(state), held && badge("held")];
}

/** @param {Condition} condition */
export function dot({ state, held }) {
  return h("span", { class: `dot ${held ? "held" : state}` });
}

/** @param {string} text */
export const code = (text) => h("code", {}, text);

/** @param {...(Part | Part[])} parts */
export const hint = (...parts) => h("p", { class: "hint" }, ...parts);

/** @param {string} title @param {...(Part | Part[])} parts */
export const placeholder = (title, ...parts) => h("div", { class: "placeholder" }, h("h2", {}, title), ...parts);

/** A heading that begins with ">" is that of numbers. @param {string[]} headings @param {(Part | Part[])[][]} rows */
export function table(headings, rows) {
  const style = (/** @type {number} */ column) => ({ class: headings[column]?.startsWith(">") ? "numeric" : null });
  return h(
    "table",
    {},
    h("thead", {}, h("tr", {}, headings.map((it, column) => h("th", style(column), it.replace(/^>/, ""))))),
    h("tbody", {}, rows.map((cells) => h("tr", {}, cells.map((it, column) => h("td", style(column), it))))),
  );
}
