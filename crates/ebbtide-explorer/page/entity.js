// The panel of the selected entity.

/** @import { Callbacks, Clause, Component, Detail, Link, List } from "./types" */
/** @import { Part } from "./dom.js" */
import { ask, coalesced, NoAnswer } from "./api.js";
import { byId, h, show } from "./dom.js";
import { badge, badges, code, duration, hint, label, link, number, placeholder } from "./format.js";
import { href, route } from "./route.js";

const panel = byId("entity");
/** The entity that the panel has last had an answer for. @type {Detail | null} */
let shown = null;

export const refreshEntity = coalesced(async () => {
  const handle = route().entity;
  if (shown?.handle !== handle) shown = null;
  if (handle === "") {
    return show(panel, placeholder("Nothing is selected", hint("Pick an entity to see why it is still there.")));
  }
  const answer = await ask("entity", { handle }).catch((/** @type {unknown} */ error) => {
    if (shown || !(error instanceof NoAnswer)) throw error;
    return { missing: "The game has given no answer about it." };
  });
  if ("found" in answer) show(panel, describe((shown = answer.found)));
  else show(panel, heading({ handle, name: shown?.name ?? "" }, shown && badge("gone")), hint(answer.missing));
});

/** @param {{ handle: string, name: string }} entity @param {...(Part | Part[])} states */
function heading(entity, ...states) {
  return h("div", { class: "title" }, h("h2", {}, label(entity)), ...states);
}

/** @param {string} title @param {...(Part | Part[])} parts */
const section = (title, ...parts) => h("section", {}, h("h3", {}, title), ...parts);

/** @param {Detail} entity @returns {Part[]} */
function describe(entity) {
  const { ancestors, reasons, links_from, links_to, scene } = entity;
  const above = ancestors.items.flatMap((it) => [" / ", link(it)]).reverse();
  return [
    heading(entity, entity.state === "alive" && badge("alive"), badges(entity)),
    h("p", { class: "path" }, ancestors.has_more && "… / ", above.length > 0 ? above.slice(0, -1) : "A root"),
    route().view !== "forest" && h("p", {}, h("a", { href: href({ view: "forest", search: "" }) }, "Show in the forest")),
    section(
      "Why it is still there",
      h("ul", { class: "reasons" }, reasons.items.map((it) => reason(it, entity.handle))),
      reasons.has_more && hint("There may be more reasons than a frame has time to find."),
    ),
    section("Lifetime", h("dl", {}, facts(entity))),
    links_from.items.length > 0 && section("Links from it", links(links_from)),
    links_to.items.length > 0 && section("Links to it", links(links_to)),
    section(
      "Components",
      scene?.components
        ? components(scene.components)
        : hint("To see them, call ", code("with_schema"), " on the explorer, with its feature ", code("scene"), "."),
    ),
  ];
}

/** @param {Clause} clause @param {string} selected */
function reason({ subject, words, object, site, suspect }, selected) {
  return h(
    "li",
    { class: suspect ? "suspect" : null },
    subject.handle === selected ? "It" : link(subject),
    ` ${words}`,
    object && [" ", link(object)],
    site !== null && [" ", code(site)],
  );
}

/** @param {Detail} entity */
function facts({ site, hold_site, timer, destructors, finalizers, scene }) {
  const none = () => h("span", { class: "faint" }, "none");
  const callbacks = (/** @type {Callbacks} */ { count, names }) =>
    count === 0 ? none() : [number(count), ...names.flatMap((it, index) => [index === 0 ? ": " : ", ", code(it)])];
  const prefab = scene?.prefab;
  /** @type {[string, Part | Part[]][]} */
  const all = [
    ["Made at", site === null ? h("span", { class: "faint" }, "unknown without ", code("set_tracking")) : code(site)],
    ["Held at", hold_site !== null && code(hold_site)],
    ["Timer", timer === null ? none() : `${duration(timer)} left`],
    ["Destructors", callbacks(destructors)],
    ["Finalizers", callbacks(finalizers)],
    ["Prefab", prefab?.name && prefab.root ? [code(prefab.name), ", as ", link(prefab.root)] : false],
    ["Path", prefab?.path ? code(prefab.path) : false],
  ];
  return all.flatMap(([name, value]) => (value === false ? [] : [h("dt", {}, name), h("dd", {}, value)]));
}

/** @param {List<Link>} list */
function links({ items, has_more }) {
  const rows = items.map((it) => h("li", {}, code(it.name), " ", badge("policy", it.policy), " ", link(it.other)));
  return [h("ul", { class: "links" }, rows), has_more && hint(`These are the first ${items.length}.`)];
}

/** @param {{ listed: Component[], unlisted: number }} all */
function components({ listed, unlisted }) {
  const rows = listed.map(({ type_name, value, error, references }) =>
    h(
      "div",
      { class: "component" },
      h("h4", { title: type_name }, type_name.replaceAll(/\w+::/g, "")),
      value !== null && h("pre", {}, value),
      error !== null && hint(`Its value cannot be shown: ${error}`),
      value === null && error === null && hint("It is a resource, or has no saved name."),
      references.length > 0 && hint("Refers to", references.flatMap((it) => [" ", link(it)])),
    ),
  );
  const rest = unlisted > 0 ? `${number(unlisted)} that the schema does not list.` : "None of the game's own.";
  return [...rows, (unlisted > 0 || rows.length === 0) && hint(rows.length > 0 ? `And ${rest}` : rest)];
}
