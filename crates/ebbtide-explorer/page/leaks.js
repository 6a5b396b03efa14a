// The leak hunt: what has been made since the mark and is still there.

/** @import { Group, Hunt } from "./types" */
import { ask, coalesced } from "./api.js";
import { byId, h, show } from "./dom.js";
import { badge, code, counted, dot, duration, entities, hint, link, number, placeholder, table } from "./format.js";
import { href, route } from "./route.js";

const MOST_POINTS = 120;
const [TREND_WIDTH, TREND_HEIGHT] = [96, 22];

const list = byId("leaks");
let isTracking = true;
/** Each group's count over time, for one mark and one grouping. */
let trends = { of: "", interval: 0, seconds: -1, counts: /** @type {Map<string, number[]>} */ (new Map()) };

/** @param {boolean} tracking */
export function noteTracking(tracking) {
  isTracking = tracking;
}

export const refreshLeaks = coalesced(async () => {
  const by = route().by || (isTracking ? "site" : "name");
  const choice = (/** @type {"site" | "name"} */ it, /** @type {string} */ text) =>
    h("a", { href: href({ by: it }), "aria-current": it === by }, text);
  show(byId("grouping"), choice("site", "By source line"), choice("name", "By name"));

  const hunt = await ask("leaks", { by });
  byId("mark").textContent = hunt.mark === "none" ? "Mark this moment" : "Mark again";
  if (hunt.mark === "set") return showHunt(hunt, by);
  if (hunt.mark === "wanted") {
    return show(list, placeholder("Marking…", hint("It takes one look at the whole world. Wait before you play on.")));
  }
  const steps = [
    "Mark a moment, such as the menu before a level.",
    "Play, and come back to the same place.",
    "What is listed here was made since then and is still there. A count that keeps growing is a leak.",
  ];
  show(list, placeholder("Find what the game forgets to destroy", h("ol", {}, steps.map((it) => h("li", {}, it)))));
});

/** @param {Hunt} hunt @param {"site" | "name"} by */
function showHunt(hunt, by) {
  noteTrends(hunt, by);
  const largest = hunt.groups[0]?.count ?? 1;
  const rows = hunt.groups.map((group) => [
    [
      h("div", { class: "key" }, keyOf(group, by), isGrowing(trends.counts.get(group.key) ?? []) && badge("growing")),
      h("div", { class: "chips" }, group.oldest.map((it) => h("span", {}, dot(it), link(it)))),
    ],
    trend(trends.counts.get(group.key) ?? []),
    duration(group.seconds),
    [number(group.count), h("div", { class: "bar", style: `--share: ${(group.count / largest).toFixed(3)}` })],
  ]);
  const lacksSites = by === "site" && hunt.groups.some((it) => it.key === "");
  show(
    list,
    h("h2", {}, `${entities(hunt.entities)} `, h("span", { class: "faint" }, `made in the ${duration(hunt.seconds)} since the mark, and still there`)),
    lacksSites && hint("For source lines, call ", code("engine.set_tracking(true)"), " before entities are made."),
    rows.length > 0 && table([by === "site" ? "Made at" : "Name", "Trend", ">Oldest", ">Still there"], rows),
    hunt.group_count > rows.length && hint(`These are the largest ${rows.length} of ${counted(hunt.group_count, "group")}.`),
  );
}

/** @param {Group} group @param {"site" | "name"} by */
function keyOf({ key }, by) {
  if (key === "") return h("span", { class: "faint" }, by === "site" ? "No source line" : "No name");
  return by === "site" ? code(key) : h("bdi", {}, key);
}

/** A long hunt keeps ever fewer of its counts, so that a trend always spans all of it. @param {Hunt} hunt @param {string} by */
function noteTrends({ at, seconds, groups }, by) {
  if (trends.of !== `${at} ${by}`) trends = { of: `${at} ${by}`, interval: 0, seconds: -1, counts: new Map() };
  if (seconds <= trends.seconds + trends.interval) return;
  const length = Math.max(0, ...[...trends.counts.values()].map((it) => it.length));
  const isFull = length >= MOST_POINTS;
  const counts = groups.map(({ key, count }) => {
    const earlier = trends.counts.get(key) ?? Array.from({ length }, () => 0);
    return /** @type {const} */ ([key, [...earlier.filter((_, index) => !isFull || index % 2 === 0), count]]);
  });
  const interval = isFull ? (2 * seconds) / MOST_POINTS : trends.interval;
  trends = { ...trends, interval, seconds, counts: new Map(counts.map(([key, all]) => [key, [...all]])) };
}

/**
 * Whether the least count of each quarter of the hunt is above that of the quarter before. What comes and goes falls back.
 * @param {number[]} counts
 */
function isGrowing(counts) {
  const quarter = counts.length / 4;
  const floors = [0, 1, 2, 3].map((it) => Math.min(...counts.slice(it * quarter, (it + 1) * quarter)));
  return quarter >= 4 && floors.every((it, index) => it > (floors[index - 1] ?? -1));
}

/** @param {number[]} counts */
function trend(counts) {
  const most = Math.max(1, ...counts);
  const points = counts.map((count, index) => {
    const x = (index / Math.max(1, counts.length - 1)) * TREND_WIDTH;
    return `${x.toFixed(1)},${(TREND_HEIGHT - 1 - (count / most) * (TREND_HEIGHT - 2)).toFixed(1)}`;
  });
  const size = { class: "trend", width: TREND_WIDTH, height: TREND_HEIGHT };
  const words = `from ${number(counts[0] ?? 0)} to ${number(counts.at(-1) ?? 0)}`;
  return h("svg", { ...size, role: "img", "aria-label": words }, h("polyline", { points: points.join(" ") }));
}

byId("mark").addEventListener(
  "click",
  coalesced(async () => {
    await ask("mark");
    refreshLeaks();
  }),
);
