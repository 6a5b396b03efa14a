// The `explore` example, and a browser to look at it with.

/** @import { Browser, BrowserContextOptions } from "playwright-core" */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/** @param {number} stars @param {string} [port] */
export async function startGame(stars, port = "0") {
  const program = process.env["EBBTIDE_EXAMPLE"];
  if (!program) throw new Error("run these tests with `cargo xtask explorer`");
  const game = spawn(program, [port, String(stars)], { stdio: ["ignore", "pipe", "inherit"] });
  const exit = once(game, "exit");
  for await (const url of createInterface(game.stdout)) {
    return { url, process: game, stop: () => (game.kill("SIGKILL"), exit) };
  }
  throw new Error("the example has printed no URL");
}

export function startBrowser() {
  const folders = (process.env["PATH"] ?? "").split(delimiter);
  const candidates = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) => folders.map((it) => join(it, name)));
  const executablePath = process.env["CHROMIUM"] ?? candidates.find(existsSync);
  if (!executablePath) throw new Error("install Chromium, or set CHROMIUM to its path");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/**
 * `problems` gets each exception, dialog, breach of the page's policy, and request to anywhere but the game.
 * @param {Browser} browser @param {string} url @param {BrowserContextOptions} [options]
 */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 }, ...options });
  /** @type {string[]} */
  const problems = [];
  page.setDefaultTimeout(90_000);
  page.on("pageerror", (error) => problems.push(String(error.stack)));
  page.on("dialog", (dialog) => (problems.push(`a dialog: ${dialog.message()}`), dialog.dismiss()));
  page.on("console", (it) => it.text().includes("Content Security Policy") && problems.push(it.text()));
  page.on("request", (it) => new URL(it.url()).origin === new URL(url).origin || problems.push(it.url()));
  await page.goto(url);
  return { page, problems };
}
