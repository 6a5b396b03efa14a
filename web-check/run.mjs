// Runs the module that is named on the command line, with a clock and without one.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

const SIZE = 20_000;
let outcome;
const host = {
  milliseconds: () => performance.now(),
  finished: (slices, withoutClock, callbacks, left) => (outcome = { slices, withoutClock, callbacks, left }),
};
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host });

for (const hasClock of [true, false]) {
  instance.exports.unload(SIZE, hasClock);
  const { slices } = outcome;
  // A destructor, a hook and a releaser for each entity.
  assert.deepEqual(outcome, { slices, withoutClock: hasClock ? 0 : slices, callbacks: 3 * SIZE, left: 0 });
  assert.ok(slices > 1);
  console.log(`${hasClock ? "with" : "without"} a clock: ${SIZE} entities in ${slices} slices`);
}

assert.equal(instance.exports.through_files(), 6);
console.log("a tree and a world came back from each format");

assert.equal(instance.exports.explorer_refuses(), 1);
