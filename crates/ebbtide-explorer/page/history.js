// What the pulses have told so far.

/** @import { Incident, Pulse, Sample } from "./types" */

export const MOST_FRAMES = 600;
const MOST_INCIDENTS = 100;

export class History {
  /** @type {Sample[]} */
  samples = [];
  /** @type {Incident[]} */
  incidents = [];

  /** @param {Pulse} pulse */
  constructor(pulse) {
    this.pulse = pulse;
    this.add(pulse);
  }

  /** @param {Pulse} pulse */
  add(pulse) {
    this.pulse = pulse;
    this.samples = [...this.samples, ...pulse.game.samples].slice(-MOST_FRAMES);
    this.incidents = [...this.incidents, ...pulse.game.incidents].slice(-MOST_INCIDENTS);
  }
}
