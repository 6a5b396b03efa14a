// What the page shows, which is all in its URL.

export const VIEWS = /** @type {const} */ ({ forest: "Forest", teardowns: "Teardowns", leaks: "Leak hunt" });

/** @typedef {{ view: keyof VIEWS, entity: string, search: string, by: "site" | "name" | "" }} Route */

/** @param {string} text */
const isHandle = (text) => /^(0|[1-9]\d*)v[1-9]\d*$/.test(text) && text.split("v").every((it) => Number(it) < 2 ** 32);

/** @returns {Route} */
export function route() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  const [view, entity, by] = ["view", "entity", "by"].map((it) => parameters.get(it) ?? "");
  return {
    view: view === "teardowns" || view === "leaks" ? view : "forest",
    entity: entity && isHandle(entity) ? entity : "",
    search: parameters.get("search") ?? "",
    by: by === "site" || by === "name" ? by : "",
  };
}

/** @param {Partial<Route>} changes */
export function href(changes) {
  const entries = Object.entries({ ...route(), ...changes }).filter(([, value]) => value !== "");
  return `#${new URLSearchParams(entries)}`;
}

/** Without an entry in the browser's history, for typing and the arrow keys. @param {Partial<Route>} changes */
export function replaceRoute(changes) {
  location.replace(href(changes));
}
