// Turns heights into times: a past block's own, and for the rest an estimate at the chain's pace.

import { blockTime } from './api.js';
import { count, dateTime, duration, number } from './format.js';
import { measurePace } from './pace.js';

const MAX_REMEMBERED = 2000;
const DAY_MS = 86_400_000;

/** Remembers the times of one chain's blocks. */
export class Clock {
  #times = new Map(); // null for a block that the node does not hold

  /** Resolves to the Times at the height now, with the blocks of the wanted heights looked up. */
  async read(now, wanted = []) {
    if (this.#times.size > MAX_REMEMBERED) this.#times.clear();
    const past = [...new Set(wanted.map(Number))].filter((height) => height > 0 && height <= now);
    const [pace, known] = await Promise.all([
      measurePace(now, (height) => this.#time(height)),
      Promise.all(past.map(async (height) => [height, await this.#time(height)])),
    ]);
    return new Times(now, pace, new Map(known));
  }

  async #time(height) {
    if (!this.#times.has(height)) this.#times.set(height, await blockTime(height));
    return this.#times.get(height);
  }
}

/** Heights in words, as of the height now. */
class Times {
  #known;

  constructor(now, pace, known) {
    this.now = now;
    this.pace = pace; // milliseconds a block, or undefined
    this.#known = known;
  }

  /** "23 Dec, 19:32:45", "in about 3m 20s" or "about 4 Jan 2027, 08:15"; '' for a past that cannot be told. */
  of(height) {
    const known = this.#known.get(Number(height));
    if (known) return dateTime(known, { seconds: true });
    const ahead = Number(height) - this.now;
    if (!this.pace) return ahead > 0 ? `in ${count(ahead, 'block')}` : '';
    return ahead > 0 && ahead * this.pace < DAY_MS ? `in about ${duration(ahead * this.pace)}` : this.date(height);
  }

  /** "about 4 Jan 2027, 08:15", or '' if that cannot be told. */
  date(height) {
    const date = new Date(Date.now() + (Number(height) - this.now) * this.pace);
    return Number.isNaN(date.getTime()) ? '' : `about ${dateTime(date)}`;
  }

  /** "block 129 (23 Dec, 19:32:45)". */
  block(height) {
    const time = this.of(height);
    return `block ${number(height)}${time && ` (${time})`}`;
  }

  /** "20 blocks (about 1m 40s)". */
  span(blocks) {
    return `${count(blocks, 'block')}${this.pace ? ` (about ${duration(blocks * this.pace)})` : ''}`;
  }
}
