// The search box, whose matches take the place of the tree.

import { ask, coalesced } from "./api.js";
import { byId, h, show } from "./dom.js";
import { badges, counted, dot, hint, label, placeholder } from "./format.js";
import { href, replaceRoute, route } from "./route.js";

const box = /** @type {HTMLInputElement} */ (byId("search"));
const list = byId("matches");

export const refreshMatches = coalesced(async () => {
  const text = route().search;
  if (text === "") return show(list);
  const { count, rows } = await ask("search", { text });
  const matches = rows.map((row) =>
    h(
      "a",
      { class: `row ${row.state}`, href: href({ entity: row.handle, search: "" }) },
      dot(row),
      label(row),
      badges(row),
      row.parent && h("span", { class: "count" }, "under ", label(row.parent)),
    ),
  );
  const summary = counted(count, "match", "matches") + (count > rows.length ? `; these are the first ${rows.length}` : "");
  if (count === 0) show(list, placeholder("No match", hint("No destroyable has such a name or handle.")));
  else show(list, hint(summary), matches);
});

/** Shows the route's text in the box, and the tree or the matches. */
export function showSearch() {
  const text = route().search;
  if (box.value.trim() !== text) box.value = text;
  const wasInMatches = list.contains(document.activeElement);
  [list.hidden, byId("tree").hidden] = [text === "", text !== ""];
  if (wasInMatches && text === "") byId("tree").focus();
  refreshMatches();
}

box.addEventListener("input", () => replaceRoute({ search: box.value.trim() }));

byId("forest-view").addEventListener("keydown", (event) => {
  if (event.target !== box && !list.contains(document.activeElement)) return;
  const stops = [box, ...(list.hidden ? [byId("tree")] : list.querySelectorAll("a"))];
  const place = stops.findIndex((it) => it === event.target);
  if (event.key === "ArrowDown") stops[place + 1]?.focus();
  else if (event.key === "ArrowUp") stops[place - 1]?.focus();
  else if (event.key === "Enter" && place === 0) {
    stops[1]?.focus();
    stops[1]?.click();
  } else if (event.key === "Escape") {
    replaceRoute({ search: "" });
    box.blur();
  } else return;
  event.preventDefault();
});
