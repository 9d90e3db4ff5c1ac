// Turns heights into times: a past block's own, and for the rest an estimate at the chain's pace.

import { blockTime } from './api.js';
import { count, dateTime, duration, number } from './format.js';

const MAX_REMEMBERED = 2000;
const DAY_MS = 86_400_000;

/** Remembers the times of one chain's blocks. */
export class Clock {
  #times = new Map(); // null for a block that the node does not hold

  /** Resolves to the Times at the height now, with the blocks of the wanted heights looked up. */
  async read(now, wanted = []) {
    if (this.#times.size > MAX_REMEMBERED) this.#times.clear();
    const past = [...new Set(wanted.map(Number))].filter((height) => height > 0 && height <= now);
    const [pace, known] = await Promise.all([this.#pace(now), Promise.all(past.map(async (height) => [height, await this.#time(height)]))]);
    return new Times(now, pace, new Map(known));
  }

  async #time(height) {
    if (!this.#times.has(height)) this.#times.set(height, await blockTime(height));
    return this.#times.get(height);
  }

  /** Milliseconds a block. It measures between round heights, which the next reading finds remembered. */
  async #pace(now) {
    for (const span of [20, 5, 1]) {
      const last = now - now % span;
      if (last - span < 2) continue; // the first block bears the time of the genesis file
      const [from, to] = await Promise.all([this.#time(last - span), this.#time(last)]);
      if (from && to) return (to - from) / span;
    }
    return undefined;
  }
}

/** Heights in words, as of the height now. */
class Times {
  #pace;
  #known;

  constructor(now, pace, known) {
    this.now = now;
    this.#pace = pace;
    this.#known = known;
  }

  /** "23 Dec, 19:32:45", "in about 3m 20s" or "about 4 Jan 2027, 08:15"; '' for a past that cannot be told. */
  of(height) {
    const known = this.#known.get(Number(height));
    if (known) return dateTime(known, { seconds: true });
    const ahead = Number(height) - this.now;
    if (!this.#pace) return ahead > 0 ? `in ${count(ahead, 'block')}` : '';
    const ms = ahead * this.#pace;
    if (ahead > 0 && ms < DAY_MS) return `in about ${duration(ms)}`;
    const date = new Date(Date.now() + ms);
    return Number.isNaN(date.getTime()) ? '' : `about ${dateTime(date)}`;
  }

  /** "block 129 (23 Dec, 19:32:45)". */
  block(height) {
    const time = this.of(height);
    return `block ${number(height)}${time && ` (${time})`}`;
  }

  /** "20 blocks (about 1m 40s)". */
  span(blocks) {
    return `${count(blocks, 'block')}${this.#pace ? ` (about ${duration(blocks * this.#pace)})` : ''}`;
  }
}
