// The timeline: a strip of the whole deal, then a row for each of a few periods.

import { h, svg } from '../dom.js';
import { count, number } from '../format.js';
import { card, notice, step } from '../parts.js';
import { link } from '../route.js';
import { fault, word } from '../words.js';
import { mark } from './marks.js';
import { PERIODS_SHOWN } from './periods.js';
import { strip } from './strip.js';
import { axis, scaleOf, track } from './track.js';

const isRecorded = (period) => period.state !== 'pruned';

/** The heights whose times the timeline shows. */
export const heightsOf = (periods) => periods.filter(isRecorded).flatMap(({ state, start, reached, challenges }) =>
  [state === 'running' ? start : reached, ...challenges.flatMap(({ height, answered }) => [height, answered])]);

export function timelineCard(deal, periods, times) {
  if (periods.length === 0) {
    const waiting = deal.status === 'DEAL_STATUS_PROPOSED';
    return card('Timeline', null, notice(waiting ? 'Not begun' : 'Never begun', 'The first period begins when the auditor opens the deal.'));
  }
  const scale = scaleOf(deal.terms, periods.filter(isRecorded));
  return card('Timeline', legend(),
    strip(deal, periods),
    h('div.periods.paged', { 'data-by': 'period' },
      periods.some(isRecorded) && h('div.period.axis', {}, h('div.muted', { 'aria-hidden': 'true' }, 'Round'), axis(deal.terms, scale)),
      periods.map((period) => (isRecorded(period) ? row(deal, period, scale, times) : prunedRow(period)))),
    deal.period > PERIODS_SHOWN && navigation(deal, periods));
}

const icon = (kind) => svg('svg.icon', { 'aria-hidden': 'true' }, mark(kind, '50%', 8));

const legend = () => h('ul.legend', { 'aria-hidden': 'true' },
  [['due', 'Round due'], ['challenge', 'Challenge'], ['answer', 'Answer'], ['deadline', 'Deadline'], ['settled', 'Settled'], ['ruling', 'Ruling']]
    .map(([kind, text]) => h('li', {}, icon(kind), text)));

const prunedRow = (period) => h('div.period.pruned', { 'data-key': period.number },
  h('div.name', {}, h('h3', {}, `Period ${number(period.number)}`)),
  h('p.muted', {}, 'The chain no longer keeps the record of this period.'));

function row(deal, period, scale, times) {
  const [state, height] = period.state === 'running' ? ['began', period.start] : [period.state, period.reached];
  const reading = `From block ${number(period.start)}; ${number(period.due)} of ${count(deal.terms.rounds, 'round')} due.`;
  const lines = events(period, times);
  return h('div.period', { 'data-key': period.number, class: period.state },
    h('div.name', {}, h('h3', {}, `Period ${number(period.number)}`),
      h('span.detail', {}, `${state} at ${number(height)}`), h('span.detail', {}, times.of(height)),
      period.demanded > 0 && h('span.detail', {}, `${count(period.demanded, 'chunk')} demanded`)),
    h('div', {},
      track(deal.terms, period, scale, reading),
      lines.length > 0 && h('ol.events', {}, lines.map((line) => h('li', {}, icon(line.kind),
        h('span.block', {}, h('span.unit', {}, 'Block '), number(line.height)), h('span.time', {}, times.of(line.height)), h('span.text', {}, line.text))))));
}

/** What happened on chain in a period besides an honest close, oldest first. */
function events({ challenges, rulings, state }, times) {
  const lines = rulings.map((ruling) => ({ kind: 'ruling', height: Number(ruling.height), text: fault(ruling) }));
  for (const { round, challenger, height, deadline, answered } of challenges) {
    const by = state === 'running' && !answered && deadline > times.now ? times.block(deadline) : `block ${number(deadline)}`;
    lines.push({ kind: 'challenge', height, text: `The ${word(challenger)} challenged round ${round}. Deadline: ${by}.` });
    if (answered) lines.push({ kind: 'answer', height: answered, text: `Round ${round} was proved on chain, with no penalty.` });
  }
  return lines.sort((a, b) => a.height - b.height);
}

function navigation(deal, periods) {
  const first = periods[0].number;
  const last = periods.at(-1).number;
  const centre = first + Math.floor(PERIODS_SHOWN / 2);
  const to = (period) => link(`deals/${deal.id}`, { period });
  return h('nav.pager', { 'aria-label': 'Periods' },
    h('form.jump', {},
      h('label', {}, 'Go to period ', h('input', { name: 'period', type: 'number', min: 1, max: deal.period, required: true })),
      h('button.button', {}, 'Go')),
    step('Earlier', first > 1 && to(Math.max(centre - PERIODS_SHOWN, 1))),
    step('Later', last < deal.period && to(centre + PERIODS_SHOWN)),
    step('Latest', last < deal.period && to()));
}
