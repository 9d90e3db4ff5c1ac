// All the periods of a deal in one bar, with its rulings and the part that the rows below show.

import { h, svg } from '../dom.js';
import { count, number, percent, range } from '../format.js';
import { link } from '../route.js';
import { fault } from '../words.js';
import { mark } from './marks.js';
import { isActive, lastPeriod } from './periods.js';

/** A longer deal is cut into this many cells of several periods each. */
const MAX_CELLS = 40;

export function strip(deal, shown) {
  const total = lastPeriod(deal);
  const cells = Math.min(total, MAX_CELLS);
  const span = (first, last) => ({ x: percent((first - 1) / total), width: percent((last - first + 1) / total) });
  const bar = (state, first, last) => svg('rect', { class: state, y: 14, height: 12, ...span(first, last) });
  const first = shown[0].number;
  const last = shown.at(-1).number;
  const partial = last - first + 1 < deal.period;

  // The form below the rows does for the keyboard what these links do for the pointer.
  const cell = (i) => {
    const [from, to] = [Math.floor(i * total / cells) + 1, Math.floor((i + 1) * total / cells)];
    return svg('a', { href: partial && from <= deal.period && link(`deals/${deal.id}`, { period: from }), tabindex: -1 },
      svg('title', {}, from === to ? `Period ${number(from)}` : `Periods ${number(from)} to ${number(to)}`),
      svg('rect.cell', { y: 12, height: 16, ...span(from, to) }));
  };
  return h('div.strip', {},
    h('div.name', {}, h('h3', {}, 'Whole deal'), h('span.detail', {}, count(total, 'period'))),
    svg('svg', { height: 40, 'aria-hidden': 'true' },
      bar('future', 1, total),
      bar('settled', 1, deal.periods_settled),
      range(0, cells - 1).map(cell),
      deal.period > deal.periods_settled && bar(isActive(deal) ? 'running' : 'failed', deal.period, deal.period),
      partial && svg('rect.shown', { y: 33, height: 1, ...span(first, last) }),
      deal.rulings.map((ruling) => mark('ruling', percent((ruling.period - 0.5) / total), 20, fault(ruling)))));
}
