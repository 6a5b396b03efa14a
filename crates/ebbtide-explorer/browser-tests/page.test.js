// Uses the page as a person would. Each view's picture goes to the folder EBBTIDE_PICTURES.

/** @import { Page, BrowserContextOptions } from "playwright-core" */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { openPage, startBrowser, startGame } from "./rig.js";

const HTML_NAME = "<img src=x onerror=alert(1)>";

const browser = await startBrowser();
after(() => browser.close());

/**
 * @param {string} name
 * @param {{ stars?: number } & BrowserContextOptions} options
 * @param {(page: Page, game: Awaited<ReturnType<typeof startGame>>) => Promise<void>} steps
 */
function scenario(name, { stars = 5000, ...options }, steps) {
  test(name, { timeout: 240_000 }, async (context) => {
    const game = await startGame(stars);
    context.after(game.stop);
    const { page, problems } = await openPage(browser, game.url, options);
    context.after(() => page.close());
    await steps(page, game).finally(() => assert.deepEqual(problems, []));
  });
}

/** @param {Page} page @param {string} name */
async function picture(page, name) {
  const folder = process.env["EBBTIDE_PICTURES"];
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`) });
}

/** How the page names the example's line that has `text`. @param {string} text */
function lineWith(text) {
  const lines = readFileSync(new URL("../../../examples/explore.rs", import.meta.url), "utf8").split("\n");
  return new RegExp(`explore\\.rs:${lines.findIndex((it) => it.includes(text)) + 1}:`);
}

/** @param {Page} page @param {string} name */
const row = (page, name) => page.getByRole("treeitem").filter({ has: page.getByText(name, { exact: true }) });
/** @param {Page} page */
const panel = (page) => page.getByRole("complementary");
/** @param {Page} page @param {string} name */
const selection = (page, name) => panel(page).locator(".title").getByText(name, { exact: true }).waitFor();

scenario("the leak hunt leads to the line that makes the smoke", { colorScheme: "dark" }, async (page) => {
  await page.getByRole("link", { name: "Leak hunt" }).click();
  await page.getByText("Find what the game forgets").waitFor();
  await picture(page, "leaks-unmarked");
  await page.getByRole("button", { name: "Mark this moment" }).click();
  const growing = page.locator("#leaks tbody tr").filter({ hasText: "growing" });
  await page.getByText(/made in the \d\d s/).waitFor();
  await growing.nth(1).waitFor({ state: "detached" });
  await growing.filter({ hasText: lineWith('"smoke"') }).getByRole("link").first().click();
  await panel(page).getByText("is a root that nothing has destroyed").waitFor();
  assert.match(await panel(page).locator(".reasons").innerText(), lineWith('"smoke"'));
  await picture(page, "leaks");
  await page.getByRole("link", { name: "By name" }).click();
  await page.locator("#leaks .key").getByText("smoke", { exact: true }).waitFor();
});

scenario("a teardown that waits leads to its hold, and from there into the forest", {}, async (page) => {
  await page.getByRole("link", { name: "Teardowns" }).click();
  const waiting = page.getByRole("region", { name: "Waiting" }).getByRole("row", { name: /^level 1 / });
  await waiting.getByRole("link", { name: /^level 1 / }).click();
  assert.match(await waiting.innerText(), lineWith("engine.hold("));
  await selection(page, "level 1");
  await panel(page).locator(".suspect").getByRole("link", { name: /^boss / }).click();
  await selection(page, "boss");
  assert.match(await panel(page).locator("dl").innerText(), lineWith("engine.hold("));
  assert.match(await panel(page).innerText(), /Uses owns guard\.glb[^]*now: 20/);
  assert.match(await page.getByRole("region", { name: "Failures and panics" }).innerText(), /failure/);
  assert.match(await page.locator("#graph-legend").innerText(), /destructors[^]*budget 0\.2 ms/);
  await page.getByText(/frame (?:[6-9]\d\d|[\d,]{5,})$/).first().waitFor();
  await picture(page, "teardowns");
  await page.getByRole("button", { name: "Switch to the dark theme" }).click();
  await picture(page, "teardowns-dark");

  await page.getByRole("link", { name: "Show in the forest" }).click();
  assert.match(await page.getByRole("treeitem", { selected: true }).innerText(), /boss[^]*dying[^]*held/);
  await picture(page, "forest-dark");
});

scenario("a parent of a million scrolls to any child, and a selection has a URL", { stars: 1_000_000 }, async (page) => {
  await row(page, "game").locator(".twisty").click();
  await row(page, "sky").filter({ hasText: "1,000,000 children" }).locator(".twisty").click();
  await row(page, "star 1").hover();
  await page.mouse.wheel(0, 4000);
  await row(page, "star 1").waitFor({ state: "detached" });

  await page.getByRole("tree").evaluate((tree) => (tree.scrollTop = tree.scrollHeight / 2));
  await page.getByRole("treeitem").getByText(/^star (?:49|50)\d{4}$/).first().waitFor();
  const numbers = (await page.locator("#tree .name").allInnerTexts()).map((it) => Number(it.slice(5)));
  assert.ok(numbers.length < 40 && numbers.every((it, index) => it === (numbers[0] ?? NaN) + index), String(numbers));

  // The rows around are there already, so a scroll does not wait for the game.
  await page.route("**/api/forest?*", (route) => route.abort());
  const blanks = await page.getByRole("tree").evaluate(async (tree) => {
    let blanks = 0;
    for (let frame = 0; frame < 40; frame++) {
      tree.scrollTop += 15;
      await new Promise(requestAnimationFrame);
      blanks += tree.querySelectorAll(".loading").length;
    }
    return blanks;
  });
  assert.equal(blanks, 0);
  await page.unrouteAll({ behavior: "ignoreErrors" });

  await page.getByRole("searchbox").fill("star 1000000");
  await page.getByRole("link", { name: /^star 1000000 / }).click();
  await row(page, "star 999999").click();
  await selection(page, "star 999999");
  await page.reload();
  await page.getByRole("treeitem", { name: /^star 999999 /, selected: true }).waitFor();
  await picture(page, "forest-million");
});

scenario("a name that is HTML stays text in each place", {}, async (page) => {
  await page.getByRole("searchbox").fill("<IMG");
  await page.locator("#matches").getByText(HTML_NAME).waitFor();
  await picture(page, "search");
  await page.keyboard.press("Enter");
  await row(page, HTML_NAME).waitFor();
  await selection(page, HTML_NAME);
  assert.equal(await page.locator("main img").count(), 0);
  await picture(page, "forest");
  await page.setViewportSize({ width: 560, height: 760 });
  await picture(page, "narrow");
});

scenario("the keyboard reaches the tree, the search and each view", {}, async (page) => {
  await row(page, "game").waitFor();
  const press = async (/** @type {string} */ key, /** @type {string} */ name) => {
    await page.keyboard.press(key);
    await selection(page, name);
  };
  await page.keyboard.press("/");
  await page.keyboard.press("ArrowDown");
  await press("Home", "game");
  await page.keyboard.press("ArrowRight");
  await row(page, "menu").filter({ hasText: "paused" }).waitFor();
  await press("ArrowRight", "menu");
  await press("ArrowDown", "players");
  await press("ArrowLeft", "game");
  await page.keyboard.press("ArrowLeft");
  await row(page, "menu").waitFor({ state: "detached" });

  await page.keyboard.press("3");
  await page.getByRole("button", { name: "Mark this moment" }).waitFor();
  await page.keyboard.press("/");
  await page.keyboard.type("tip of");
  await page.getByText("1 match").waitFor();
  await page.keyboard.press("ArrowDown");
  await press("Enter", "tip of the day");
  assert.match(await panel(page).innerText(), /is paused[^]*5\.0 s left/);
  await page.getByRole("treeitem", { name: /^tip of the day /, selected: true }).waitFor();
  await press("ArrowUp", "menu");
});

scenario("a URL of an entity that is not there leaves the rest of the page working", {}, async (page, game) => {
  const cases = { "7v99": "not in the world", "9999999999v1": "Nothing is selected", "<b>": "Nothing is selected" };
  for (const [entity, words] of Object.entries(cases)) {
    await page.goto(`${game.url}#${new URLSearchParams({ view: "nowhere", entity })}`);
    await page.reload();
    await panel(page).getByText(words).waitFor();
    await row(page, "game").waitFor();
  }
});

scenario("it says when the game hangs or stops, and goes on with the next run", {}, async (page, game) => {
  const status = (/** @type {string} */ text) => page.getByRole("status").getByText(text).waitFor();
  await row(page, "game").click();
  await selection(page, "game");
  game.process.kill("SIGSTOP");
  await status("Not answering");
  game.process.kill("SIGCONT");
  await status("Live");

  await game.stop();
  await status("Stopped");
  assert.match(await page.getByRole("alert").innerText(), /The game has stopped/);
  assert.ok(await row(page, "game").isVisible());
  await picture(page, "stopped");
  const next = await startGame(77, new URL(game.url).port);
  try {
    await page.waitForEvent("load");
    await row(page, "game").locator(".twisty").click();
    await row(page, "sky").filter({ hasText: "77 children" }).waitFor();
  } finally {
    await next.stop();
  }
});
