// One period drawn left to right: its rounds, the window for closing it, and a lane for each challenge.

import { svg } from '../dom.js';
import { clamp, count, number, percent, range } from '../format.js';
import { fault } from '../words.js';
import { mark } from './marks.js';

const MAX_TICKS = 32;
const MAX_LABELS = 6;
const LINE = 22; // y of the period's own line
const LANE = 20; // from one line to the next

/**
 * Maps blocks since a period's start to a fraction of the width, for all the rows alike. Rounds may
 * take days and the window minutes, or the reverse, so each has its own scale and a share that stays legible.
 */
export function scaleOf(terms, periods) {
  const rounds = terms.rounds * terms.interval;
  const after = Math.max(...periods.map((p) => Math.max(p.closeBy, p.reached, ...p.challenges.map((c) => c.deadline)) - p.lastRound));
  const share = clamp(rounds / (rounds + after), 0.55, 0.72);
  return (blocks) => (blocks <= rounds ? share * blocks / rounds : share + (1 - share) * (blocks - rounds) / after);
}

/** The last round and evenly spaced ones before it, about most in all. */
function someRounds(rounds, most) {
  const stride = [1, 2, 4, 8, 16, 32, 64].find((n) => rounds / n <= most);
  return range(1, rounds).filter((round) => round === rounds || (round % stride === 0 && rounds - round > stride / 2));
}

export function axis({ rounds, interval }, scale) {
  const x = (round) => percent(scale(round * interval));
  return svg('svg', { height: 20, 'aria-hidden': 'true' },
    someRounds(rounds, MAX_LABELS).map((round) => svg('text.round', { x: x(round), y: 14 }, round)),
    svg('text', { x: x(rounds), dx: 20, y: 14 }, 'Time to close'));
}

export function track(terms, period, scale, reading) {
  const fraction = (height) => scale(height - period.start);
  const x = (height) => percent(fraction(height));
  const line = (style, from, to, y) => svg('line', { class: style, x1: x(from), x2: x(to), y1: y, y2: y });
  const { start, reached, lastRound, closeBy, challenges, rulings, state } = period;
  const bottom = LINE + LANE * challenges.length + 12;

  const tick = (round) => {
    const height = start + round * terms.interval;
    return svg('line.tick', { class: round <= period.due && 'due', x1: x(height), x2: x(height), y1: LINE - 5, y2: LINE + 5 },
      svg('title', {}, `Round ${round}, due at block ${number(height)}`));
  };
  const laneOf = (i) => LINE + LANE * (i + 1);
  const lane = ({ round, height, deadline, answered }, i) => svg('g.lane', {},
    line('allowed', height, deadline, laneOf(i)),
    line('open', height, Math.min(answered || reached, deadline), laneOf(i)),
    mark('deadline', x(deadline), laneOf(i), `Answer by block ${number(deadline)}`),
    mark('challenge', x(height), laneOf(i), `Round ${round} challenged at block ${number(height)}`),
    answered > 0 && mark('answer', x(answered), laneOf(i), `Answered at block ${number(answered)}`));
  const rulingMark = (ruling) => {
    const unanswered = ruling.fault.endsWith('_RESPONSE') ? challenges.findIndex((c) => c.round === ruling.round) : -1;
    return mark('ruling', x(Number(ruling.height)), laneOf(unanswered), fault(ruling));
  };

  return svg('svg.track', { height: bottom, role: 'img', 'aria-label': reading },
    svg('rect.window', { x: x(lastRound), width: percent(fraction(closeBy) - fraction(lastRound)), y: LINE - 9, height: 18, rx: 4 },
      svg('title', {}, `${count(terms.window, 'block')} to close, until block ${number(closeBy)}`)),
    line('rail', start, closeBy, LINE),
    line('elapsed', start, reached, LINE),
    someRounds(terms.rounds, MAX_TICKS).map(tick),
    mark('deadline', x(closeBy), LINE, `Close by block ${number(closeBy)}`),
    challenges.map(lane),
    state === 'settled' && mark('settled', x(reached), LINE, `Settled at block ${number(reached)}`),
    rulings.map(rulingMark),
    state === 'running' && svg('svg.now', { x: x(reached) }, svg('line', { y1: 10, y2: bottom - 2 }), svg('text', { y: 6 }, 'now')));
}
