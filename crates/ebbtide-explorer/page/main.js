// Takes the game's pulse, and has the view that is open follow it.

/** @import { Route } from "./route.js" */
import { ask, NoAnswer } from "./api.js";
import { byId, h, show } from "./dom.js";
import { refreshEntity } from "./entity.js";
import { refreshConditions, refreshForest, reveal } from "./forest.js";
import { code, counted, duration, entities, number } from "./format.js";
import { drawGraph } from "./graph.js";
import { History } from "./history.js";
import { noteTracking, refreshLeaks } from "./leaks.js";
import { href, replaceRoute, route, VIEWS } from "./route.js";
import { refreshMatches, showSearch } from "./search.js";
import { refreshTeardowns, showTeardowns } from "./teardowns.js";
import { setUpTheme } from "./theme.js";

const PULSE_MS = 250;
const RETRY_MS = 1000;
/** A pulse that takes longer is reported while it is still awaited. */
const LATE_MS = 2000;
const VIEW_NAMES = /** @type {Route["view"][]} */ (Object.keys(VIEWS));

/** @type {History | null} */
let history = null;
let lastAnswer = Date.now();

/** @param {"connecting" | "live" | NoAnswer["kind"]} state @param {string} [refusal] */
function showConnection(state, refusal = "") {
  const since = `This is how it was at ${new Date(lastAnswer).toLocaleTimeString()}.`;
  const [name, ...notice] = {
    connecting: ["Connecting"],
    live: ["Live"],
    silent: ["Not answering", "The game is not answering: it is busy, in a debugger, or does not call ", code("update"), "."],
    stopped: ["Stopped", "The game has stopped. The page goes on when it starts again on this port."],
    refused: ["Refused", refusal],
  }[state];
  document.body.dataset["connection"] = state;
  show(byId("connection"), name ?? null);
  show(byId("notice"), notice, notice.length > 0 && history !== null && ` ${since}`);
  byId("notice").hidden = notice.length === 0;
}

function showTabs() {
  const alerts = (history?.samples.at(-1)?.waiting ?? 0) + (history?.pulse.game.incident_count ?? 0);
  const tabs = VIEW_NAMES.map((view, index) =>
    h(
      "a",
      { href: href({ view }), "aria-current": view === route().view, "aria-keyshortcuts": index + 1 },
      VIEWS[view],
      view === "teardowns" && alerts > 0 && h("span", { class: "dot held", title: "Something waits, or has gone wrong" }),
    ),
  );
  show(byId("tabs"), tabs);
}

/** What each pulse changes. */
function showLive() {
  showTabs();
  refreshEntity();
  if (!history) return;
  const { census, game } = history.pulse;
  show(byId("totals"), `${entities(history.samples.at(-1)?.entities ?? 0)} · frame ${number(game.frame)}`);
  const age = census.age > 1.5 ? `, as of ${duration(census.age)} ago` : "";
  const progress = `${Math.floor((game.scanned ?? 0) * 100)}%`;
  const reading = census.number === 0 ? `Reading the world: ${progress}` : age !== "" && ` · reading again: ${progress}`;
  show(byId("tree-footer"), census.number > 0 && counted(census.len, "destroyable") + age, reading);
  refreshConditions();
  noteTracking(game.tracking);
  if (route().view !== "teardowns") return;
  drawGraph(history);
  showTeardowns(history);
}

/** What each census changes. */
function showCensus() {
  const { view, search } = route();
  ({ forest: search === "" ? refreshForest : refreshMatches, teardowns: refreshTeardowns, leaks: refreshLeaks })[view]();
}

function showRoute() {
  const { view, entity } = route();
  VIEW_NAMES.forEach((it) => (byId(`${it}-view`).hidden = it !== view));
  showSearch();
  reveal(entity);
  showLive();
  showCensus();
}

async function takePulse() {
  const late = setTimeout(() => showConnection("silent"), LATE_MS);
  const pulse = await ask("pulse", { since: String(history?.pulse.game.frame ?? 0) }).finally(() => clearTimeout(late));
  // Another run has other entities, and may have another page.
  if (history && pulse.run !== history.pulse.run) return location.reload();
  const isNew = pulse.census.number !== history?.pulse.census.number;
  if (history) history.add(pulse);
  else history = new History(pulse);
  lastAnswer = Date.now();
  showConnection("live");
  showLive();
  if (isNew) showCensus();
}

/** A page that is out of sight asks nothing, and so costs the game nothing. */
async function poll() {
  let pause = PULSE_MS;
  try {
    if (!document.hidden) await takePulse();
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    showConnection(error.kind, error.message);
    pause = RETRY_MS;
  } finally {
    setTimeout(poll, pause);
  }
}

addEventListener("hashchange", showRoute);
addEventListener("keydown", (event) => {
  if (event.target instanceof HTMLInputElement || event.altKey || event.ctrlKey || event.metaKey) return;
  const view = event.key === "/" ? "forest" : VIEW_NAMES[Number(event.key) - 1];
  if (!view) return;
  event.preventDefault();
  replaceRoute({ view });
  showRoute();
  if (event.key === "/") byId("search").focus();
});

setUpTheme(() => drawGraph());
showConnection("connecting");
showRoute();
void poll();
