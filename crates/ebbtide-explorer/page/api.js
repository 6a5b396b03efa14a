// Asking the game.

/** @import { Answers } from "./types" */

const PATIENCE_MS = 10_000;

/** Why there is no answer. */
export class NoAnswer extends Error {
  /** @param {string} message @param {"silent" | "stopped" | "refused"} kind */
  constructor(message, kind) {
    super(message);
    this.kind = kind;
  }
}

/**
 * @template {keyof Answers} K
 * @param {K} what
 * @param {Record<string, string>} [parameters]
 * @returns {Promise<Answers[K]>}
 */
export async function ask(what, parameters = {}) {
  const options = { method: what === "mark" ? "POST" : "GET", signal: AbortSignal.timeout(PATIENCE_MS) };
  let response, text;
  try {
    response = await fetch(`api/${what}?${new URLSearchParams(parameters)}`, options);
    text = await response.text();
  } catch (error) {
    // A debugger stops the explorer's threads with the game's.
    throw new NoAnswer(String(error), options.signal.aborted ? "silent" : "stopped");
  }
  if (!response.ok) throw new NoAnswer(text, response.status === 503 ? "silent" : "refused");
  return JSON.parse(text);
}

/**
 * Gives a function that runs `task`, one run at a time. Calls during a run lead to one more. A run that gets no answer
 * leaves the page as it is; the header says why.
 * @param {() => Promise<void>} task
 */
export function coalesced(task) {
  let isRunning = false;
  let isWanted = false;
  async function run() {
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await task();
      }
    } catch (error) {
      if (!(error instanceof NoAnswer)) throw error;
    } finally {
      isRunning = false;
    }
  }
  return () => {
    isWanted = true;
    if (!isRunning) void run();
  };
}
