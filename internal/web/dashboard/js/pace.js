// The chain's pace, measured as the commands measure it: the mean time between blocks over up to
// about 250,000 of them, with halts left out.

import { range } from './format.js';

const MAX_STRETCHES = 30;
const MAX_STRIDE = 8192;
/** A gap between two blocks is a halt if it is this many times the usual one. */
const HALT_GAPS = 5;

const blocks = ({ from, to }) => to.height - from.height;
const length = ({ from, to }) => to.time - from.time;
const meanGap = (stretch) => length(stretch) / blocks(stretch);
const total = (stretches, measure) => stretches.reduce((sum, stretch) => sum + measure(stretch), 0);

/**
 * Resolves to milliseconds a block, or to undefined on a chain that is too young. timeOf resolves to
 * the time of a block, or to null if the node does not hold it.
 */
export async function measurePace(now, timeOf) {
  const stamp = async (height) => ({ height, time: height > 0 ? await timeOf(height) : null });
  const stretches = await divide(now, stamp);
  // The first block bears the time of the genesis file, so a single stretch may be far too long.
  if (stretches.length < 2) return undefined;
  const usual = Math.max(stretches.map(meanGap).sort((a, b) => a - b)[(stretches.length - 1) >> 1], 1);
  const halted = await Promise.all(stretches.map((stretch) => meanGap(stretch) > 1.1 * usual && holdsHalt(stretch, usual, stamp)));
  const running = stretches.filter((_, i) => !halted[i]);
  return Math.max(total(running, length) / total(running, blocks), 1);
}

/** Cuts the history that the node holds into equal stretches. They end on round heights, so the next measurement asks for the same blocks. */
async function divide(now, stamp) {
  const stepsBack = (steps, stride) => stamp(now - now % stride - steps * stride);
  let stride = MAX_STRIDE;
  while (stride > 1 && !(await stepsBack(MAX_STRETCHES / 2, stride)).time) stride /= 2;
  const stamps = (await Promise.all(range(0, MAX_STRETCHES).map((steps) => stepsBack(steps, stride)))).filter(({ time }) => time);
  return stamps.slice(1).map((from, i) => ({ from, to: stamps[i] }));
}

/** Tells a halt from a busy time, by following the slower half of a stretch down to a single gap. */
async function holdsHalt(stretch, usual, stamp) {
  if (blocks(stretch) === 1) return length(stretch) > HALT_GAPS * usual;
  const middle = await stamp(stretch.from.height + (blocks(stretch) >> 1));
  const [first, second] = [{ from: stretch.from, to: middle }, { from: middle, to: stretch.to }];
  return !middle.time || holdsHalt(meanGap(second) > meanGap(first) ? second : first, usual, stamp);
}
