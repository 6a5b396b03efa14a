// The tree. Only the rows in sight are elements, and only those around them are fetched.

/** @import { Condition, Rows, TreeRow } from "./types" */
import { ask, coalesced } from "./api.js";
import { byId, h, show } from "./dom.js";
import { badges, counted, dot, label, number } from "./format.js";
import { href, replaceRoute, route } from "./route.js";

/** As in style.css. */
const ROW_HEIGHT = 26;
/** Browsers limit an element's height. A longer list scrolls by more than a pixel for each pixel. */
const TALLEST = 8_000_000;
/** On each side of those in sight. */
const SPARE_ROWS = 300;
/** They go in a URL. */
const MOST_OPEN = 1000;
const DEEPEST_INDENT = 24;

const tree = byId("tree");
/** In the order opened. @type {Set<string>} */
const open = new Set();
/** @type {Rows} */
let fetched = { total: 0, from: 0, rows: [], revealed: null };
/** How far the list is scrolled, in its own pixels. */
let offset = 0;
/** What `scrollTop` was when it last agreed with that. */
let scrollTop = 0;
/** The row that the keys act on. `handle` is empty until that row has been fetched. */
let cursor = { row: -1, handle: "" };
/** The entity to bring into sight, as soon as a census has it. */
let sought = "";
let isStale = true;
/** A census of a large world takes seconds, so the game is asked how those in sight are now. @type {Map<string, Condition>} */
let conditions = new Map();

const rowAt = (/** @type {number} */ row) => fetched.rows[row - fetched.from];
const rowsInSight = () => Math.ceil(tree.clientHeight / ROW_HEIGHT) + 1;
const firstInSight = () => Math.floor(offset / ROW_HEIGHT);
const lastOffset = () => Math.max(0, fetched.total * ROW_HEIGHT - tree.clientHeight);
const lastScrollTop = () => Math.max(1, tree.scrollHeight - tree.clientHeight);

function hasRowsAround() {
  const end = Math.min(fetched.total, firstInSight() + rowsInSight() + SPARE_ROWS / 3);
  return fetched.from <= Math.max(0, firstInSight() - SPARE_ROWS / 3) && end <= fetched.from + fetched.rows.length;
}

const load = coalesced(async () => {
  if (tree.clientHeight === 0 || (!isStale && hasRowsAround())) return;
  isStale = false;
  const around = { open: [...open].join(","), count: String(rowsInSight() + 2 * SPARE_ROWS) };
  const target = sought;
  const found = target === "" ? null : await ask("forest", { ...around, reveal: target });
  if (found?.revealed && target === sought) {
    found.revealed.ancestors.forEach(openBranch);
    [fetched, sought, cursor] = [found, "", { row: found.revealed.row, handle: target }];
    resize();
    if (!isInSight(cursor.row)) scrollTo(cursor.row * ROW_HEIGHT - tree.clientHeight / 2);
  } else {
    fetched = await ask("forest", { ...around, from: String(Math.max(0, firstInSight() - SPARE_ROWS)) });
    resize();
    followCursor();
  }
  draw();
  if (!hasRowsAround()) load();
});

/** @param {string} handle */
function openBranch(handle) {
  open.delete(handle);
  open.add(handle);
  [...open].slice(0, -MOST_OPEN).forEach((it) => open.delete(it));
}

function resize() {
  byId("tree-extent").style.height = `${Math.min(fetched.total * ROW_HEIGHT, TALLEST)}px`;
  byId("tree-viewport").style.height = `${Math.min(fetched.total * ROW_HEIGHT, tree.clientHeight)}px`;
  if (tree.scrollTop === scrollTop || offset > lastOffset()) scrollTo(offset);
}

/** @param {number} wanted */
function scrollTo(wanted) {
  offset = Math.max(0, Math.min(wanted, lastOffset()));
  const top = (offset / Math.max(1, lastOffset())) * lastScrollTop();
  // Setting it would end a smooth scroll that is under way.
  if (Math.abs(top - tree.scrollTop) >= 1) tree.scrollTop = top;
  scrollTop = tree.scrollTop;
}

/** @param {number} row */
function isInSight(row) {
  return offset <= row * ROW_HEIGHT && (row + 1) * ROW_HEIGHT <= offset + tree.clientHeight;
}

/** Rows come and go above the cursor's. */
function followCursor() {
  const index = fetched.rows.findIndex((it) => it.handle === cursor.handle);
  if (index >= 0) cursor.row = fetched.from + index;
  else if (cursor.handle === "") selectCursor();
}

function selectCursor() {
  cursor.handle = rowAt(cursor.row)?.handle ?? "";
  if (cursor.handle !== "") replaceRoute({ entity: cursor.handle });
}

/** @param {number} row */
function moveCursor(row) {
  [sought, cursor.row] = ["", Math.max(0, Math.min(row, fetched.total - 1))];
  const top = cursor.row * ROW_HEIGHT;
  scrollTo(Math.min(top, Math.max(offset, top + ROW_HEIGHT - tree.clientHeight)));
  selectCursor();
  draw();
  load();
}

/** @param {TreeRow} row */
function toggle({ handle, children }) {
  if (!open.delete(handle) && children > 0) openBranch(handle);
  refreshForest();
}

function draw() {
  const first = firstInSight();
  const count = Math.max(0, Math.min(rowsInSight(), fetched.total - first));
  const [rows, selected] = [byId("tree-rows"), route().entity];
  show(rows, Array.from({ length: count }, (_, index) => drawRow(first + index, selected)));
  rows.style.transform = `translateY(${first * ROW_HEIGHT - offset}px)`;
  if (rowAt(cursor.row)?.handle === selected && cursor.row >= first && cursor.row < first + count) {
    tree.setAttribute("aria-activedescendant", `row-${cursor.row}`);
  } else {
    tree.removeAttribute("aria-activedescendant");
  }
}

/** @param {number} index @param {string} selected */
function drawRow(index, selected) {
  const known = rowAt(index);
  if (!known) return h("div", { class: "row loading", "aria-hidden": true });
  const row = { ...known, ...conditions.get(known.handle) };
  const attributes = {
    id: `row-${index}`,
    class: `row ${row.state}`,
    role: "treeitem",
    style: `--depth: ${Math.min(row.depth, DEEPEST_INDENT)}`,
    "data-row": index,
    "aria-level": row.depth + 1,
    "aria-posinset": row.rank + 1,
    "aria-setsize": row.siblings,
    "aria-expanded": row.children > 0 ? row.open : null,
    "aria-selected": row.handle === selected,
  };
  const inAll = row.descendants > row.children ? `, ${number(row.descendants)} in all` : "";
  return h(
    "div",
    attributes,
    h("span", { class: "twisty" }),
    dot(row),
    label(row),
    badges(row),
    row.children > 0 && h("span", { class: "count" }, counted(row.children, "child", "children") + inAll),
  );
}

/** Call when there is a new census, or the tree has come into view. */
export function refreshForest() {
  isStale = true;
  load();
}

export const refreshConditions = coalesced(async () => {
  const handles = Array.from({ length: rowsInSight() }, (_, it) => rowAt(firstInSight() + it)?.handle ?? []).flat();
  if (tree.clientHeight === 0 || handles.length === 0) return conditions.clear();
  const answers = await ask("conditions", { of: handles.join(",") });
  const gone = /** @type {Condition} */ ({ state: "gone", held: false, dependency: false });
  conditions = new Map(answers.map((it, index) => [handles[index] ?? "", it ?? gone]));
  draw();
});

/** Opens the branches above `handle`, and scrolls to it. @param {string} handle */
export function reveal(handle) {
  if (handle === cursor.handle && isInSight(cursor.row)) return draw();
  sought = handle;
  refreshForest();
}

/** @param {Event} event */
function rowOf({ target }) {
  const index = target instanceof Element ? target.closest("[data-row]")?.getAttribute("data-row") : null;
  const row = index ? rowAt(Number(index)) : undefined;
  return row && { row, index: Number(index), isTwisty: target instanceof Element && target.matches(".twisty") };
}

tree.addEventListener("scroll", () => {
  if (tree.scrollTop === scrollTop || tree.clientHeight === 0) return;
  [scrollTop, sought] = [tree.scrollTop, ""];
  offset = Math.min(1, scrollTop / lastScrollTop()) * lastOffset();
  draw();
  load();
});

tree.addEventListener("click", (event) => {
  const clicked = rowOf(event);
  if (!clicked) return;
  if (clicked.isTwisty || event.detail === 2) return toggle(clicked.row);
  [sought, cursor] = ["", { row: clicked.index, handle: clicked.row.handle }];
  location.hash = href({ entity: cursor.handle });
});

tree.addEventListener("keydown", (event) => {
  const [row, page] = [rowAt(cursor.row), rowsInSight() - 2];
  const steps = new Map(
    Object.entries({ ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, Home: -Infinity, End: Infinity }),
  );
  const step = steps.get(event.key);
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (step !== undefined) moveCursor(cursor.row + step);
  else if (!row) return;
  else if (event.key === "ArrowRight" && row.open) moveCursor(cursor.row + 1);
  else if (event.key === "ArrowLeft" && !row.open) replaceRoute({ entity: row.parent ?? row.handle });
  else if (["ArrowRight", "ArrowLeft", "Enter", " "].includes(event.key)) toggle(row);
  else return;
  event.preventDefault();
});

new ResizeObserver(() => {
  if (tree.clientHeight === 0) return;
  // An element that was hidden has forgotten its scrolling.
  scrollTop = tree.scrollTop;
  resize();
  draw();
  load();
}).observe(tree);
