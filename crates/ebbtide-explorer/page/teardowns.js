// What waits, runs or is queued, and what has gone wrong.

/** @import { Answers, Listing } from "./types" */
/** @import { Part } from "./dom.js" */
/** @import { History } from "./history.js" */
import { ask, coalesced } from "./api.js";
import { byId, h, show } from "./dom.js";
import { badge, code, counted, duration, hint, link, number, table } from "./format.js";

/** @type {Answers["teardowns"] | null} */
let teardowns = null;
/** @type {History | null} */
let latest = null;

export const refreshTeardowns = coalesced(async () => {
  teardowns = await ask("teardowns");
  showTeardowns();
});

/** What changes in each frame comes last, so that the rest stays where it is. @param {History | null} [history] */
export function showTeardowns(history = latest) {
  latest = history;
  if (!history) return;
  const { queued, queue_len, incident_count } = history.pulse.game;
  show(
    byId("teardowns"),
    teardowns && [
      section("Waiting", teardowns.waiting.count, listing(teardowns.waiting, true)),
      section("Failures and panics", incident_count, incidents(history)),
      section("In the background", teardowns.background.count, listing(teardowns.background, false)),
      section("Marked for the next sweep", teardowns.foreground.count, listing(teardowns.foreground, false)),
    ],
    section("Queued", queue_len, [
      h("p", { class: "chips" }, queued.map(link)),
      hint(`Of ${counted(queue_len, "command and request", "commands and requests")}, the first that destroy something.`),
    ]),
  );
}

/** @param {string} title @param {number} count @param {Part[]} parts */
function section(title, count, parts) {
  const tally = h("span", { class: "faint" }, count === 0 ? "none" : number(count));
  return h("section", { "aria-label": title }, h("h2", {}, `${title} `, tally), count > 0 && parts);
}

/** @param {Listing} listing @param {boolean} isWaiting */
function listing({ count, oldest }, isWaiting) {
  const rows = oldest.map(({ root, cause, entities, seconds, held, hold }) => {
    const others = held > 1 && `, and ${number(held - 1)} more`;
    const blocker = hold
      ? [link(hold.entity), ", held at ", code(hold.site), others]
      : "a teardown below it, or a hold on an entity that was despawned";
    return [link(root), isWaiting ? blocker : cause, number(entities), duration(seconds)];
  });
  return [
    table(["Teardown", isWaiting ? "Waits for" : "Destroyed", ">Entities", ">Seen for"], rows),
    count > rows.length && hint(`These are the oldest ${rows.length}.`),
  ];
}

/** @param {History} history */
function incidents({ incidents, pulse }) {
  const rows = [...incidents].reverse().map(({ frame, kind, entity, message }) => [
    badge(kind),
    [message, entity !== null && " ", entity !== null && link({ handle: entity, name: "" })],
    number(frame),
  ]);
  return [
    h("div", { class: "incidents", tabindex: 0 }, table(["Kind", "Message", ">Frame"], rows)),
    pulse.game.incident_count > rows.length && hint(`These are ${rows.length} of the latest.`),
  ];
}
