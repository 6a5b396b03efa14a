// Each frame's sweep, by stage and against its budget, above the number of entities.

/** @import { Sample } from "./types" */
/** @import { History } from "./history.js" */
import { byId, h, show } from "./dom.js";
import { code, entities, hint, milliseconds, number } from "./format.js";
import { MOST_FRAMES } from "./history.js";

const [LEFT, TIME_TOP, TIME_BOTTOM, COUNT_TOP, COUNT_BOTTOM] = [76, 8, 148, 176, 226];

const canvas = /** @type {HTMLCanvasElement} */ (byId("graph"));
/** @type {History | null} */
let latest = null;
/** Where the pointer is, across the canvas. @type {number | null} */
let pointer = null;

const timeOf = (/** @type {Sample} */ sample) => (sample.stages ?? []).reduce((sum, it) => sum + it, 0);
const colour = (/** @type {string} */ name) => getComputedStyle(canvas).getPropertyValue(`--${name}`);

/** The next round number, for the top of an axis. @param {number} value */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 1.2, 1.5, 2, 3, 4, 5, 6, 8].find((it) => it * power >= value) ?? 10);
}

/** @param {History | null} [history] */
export function drawGraph(history = latest) {
  latest = history;
  const context = canvas.getContext("2d");
  if (!history || !context || canvas.clientWidth === 0) return;
  [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `11px ${getComputedStyle(canvas).fontFamily}`;

  const { samples } = history;
  const step = (canvas.clientWidth - LEFT) / MOST_FRAMES;
  // On whole pixels, so that neighbouring bars leave no seam.
  const xOf = (/** @type {number} */ index) => Math.round(canvas.clientWidth - (samples.length - index) * step);
  drawTimes(context, samples, xOf);
  drawCounts(context, samples, xOf);

  const pointed = pointer === null ? -1 : samples.length - Math.ceil((canvas.clientWidth - pointer) / step);
  if (samples[pointed]) {
    context.fillStyle = colour("text");
    context.fillRect(xOf(pointed), TIME_TOP, 1, COUNT_BOTTOM - TIME_TOP);
  }
  showLegend(history, pointed);
}

/** @typedef {(index: number) => number} Place */

/** @param {CanvasRenderingContext2D} context @param {number} y @param {string} text */
function drawLevel(context, y, text) {
  context.fillStyle = colour("line");
  context.fillRect(LEFT, y, canvas.clientWidth, 1);
  [context.fillStyle, context.textAlign] = [colour("faint"), "right"];
  context.fillText(text, LEFT - 8, y + 4);
}

/** @param {CanvasRenderingContext2D} context @param {Sample[]} samples @param {Place} xOf */
function drawTimes(context, samples, xOf) {
  const top = roundUp(Math.max(0.001, ...samples.map((it) => Math.max(timeOf(it), (it.budget ?? 0) * 1.15))));
  const yOf = (/** @type {number} */ time) => TIME_BOTTOM - (time / top) * (TIME_BOTTOM - TIME_TOP);
  [0, top / 2, top].forEach((it) => drawLevel(context, yOf(it), samples.some(timeOf) ? milliseconds(it) : ""));
  const colours = samples.find((it) => it.stages)?.stages?.map((_, stage) => colour(`stage-${stage}`)) ?? [];
  const budgetColour = colour("dying");
  samples.forEach((sample, index) => {
    const [x, width] = [xOf(index), Math.max(1, xOf(index + 1) - xOf(index))];
    let sum = 0;
    sample.stages?.forEach((time, stage) => {
      sum += time;
      context.fillStyle = colours[stage] ?? "";
      context.fillRect(x, yOf(sum), width, yOf(0) - yOf(time));
    });
    context.fillStyle = budgetColour;
    if (sample.budget !== null) context.fillRect(x, Math.round(yOf(sample.budget)), width, 1);
  });
}

/** @param {CanvasRenderingContext2D} context @param {Sample[]} samples @param {Place} xOf */
function drawCounts(context, samples, xOf) {
  const counts = samples.map((it) => it.entities);
  const least = Math.min(...counts);
  const most = Math.max(least + 1, ...counts);
  drawLevel(context, COUNT_TOP, number(most));
  drawLevel(context, COUNT_BOTTOM, number(least));
  context.fillText("entities", LEFT - 8, (COUNT_TOP + COUNT_BOTTOM) / 2 + 4);
  context.beginPath();
  counts.forEach((count, index) => {
    context.lineTo(xOf(index), COUNT_BOTTOM - ((count - least) / (most - least)) * (COUNT_BOTTOM - COUNT_TOP));
  });
  [context.strokeStyle, context.lineWidth, context.lineJoin] = [colour("accent"), 1.5, "round"];
  context.stroke();
}

/** Of the frame under the pointer, or else of the slowest. @param {History} history @param {number} pointed */
function showLegend({ samples, pulse }, pointed) {
  const times = samples.map(timeOf);
  const index = samples[pointed] ? pointed : times.lastIndexOf(Math.max(...times));
  const sample = samples[index];
  if (!sample) return;
  const frame = number(pulse.game.frame - samples.length + 1 + index);
  const summary = [
    `${index === pointed || !sample.stages ? "Frame" : "Slowest of these: frame"} ${frame}`,
    sample.stages && milliseconds(timeOf(sample)),
    `${number(sample.destroyed)} destroyed`,
    entities(sample.entities),
  ].filter(Boolean).join(" · ");
  const key = (/** @type {string} */ name, /** @type {string} */ shade, /** @type {number} */ time) =>
    h("li", { style: `--key: var(--${shade})` }, `${name} `, h("span", { class: "faint" }, milliseconds(time)));
  show(
    byId("graph-legend"),
    h("h2", {}, "Sweeps ", h("span", { class: "faint" }, summary)),
    sample.stages
      ? h(
          "ul",
          { class: "legend" },
          sample.stages.map((time, stage) => key(pulse.stages[stage] ?? "", `stage-${stage}`, time)),
          sample.budget !== null && key("budget", "dying", sample.budget),
        )
      : hint("To see each stage's time against the budget, call ", code("engine.set_profiling(true)"), "."),
  );
  canvas.setAttribute("aria-label", `Sweep times and entities of the last ${samples.length} frames. ${summary}`);
}

canvas.addEventListener("pointermove", (event) => {
  pointer = event.offsetX;
  drawGraph();
});
canvas.addEventListener("pointerleave", () => {
  pointer = null;
  drawGraph();
});
new ResizeObserver(() => drawGraph()).observe(canvas);
