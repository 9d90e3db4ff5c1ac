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

export function timelineCard(deal, periods, now) {
  if (periods.length === 0) {
    const waiting = deal.status === 'DEAL_STATUS_PROPOSED';
    return card('Timeline', null, notice(waiting ? 'Not begun' : 'Never begun', 'The first period begins when the auditor opens the deal.'));
  }
  const scale = scaleOf(deal.terms, periods);
  return card('Timeline', legend(),
    strip(deal, periods),
    h('div.periods.paged', {},
      h('div.period.axis', {}, h('div.muted', { 'aria-hidden': 'true' }, 'Round'), axis(deal.terms, scale)),
      periods.map((period) => row(deal, period, scale, now))),
    deal.period > PERIODS_SHOWN && navigation(deal, periods));
}

const icon = (kind) => svg('svg.icon', { 'aria-hidden': 'true' }, mark(kind, '50%', 8));

const legend = () => h('ul.legend', { 'aria-hidden': 'true' },
  [['due', 'Round due'], ['challenge', 'Challenge'], ['answer', 'Answer'], ['deadline', 'Deadline'], ['settled', 'Settled'], ['ruling', 'Ruling']]
    .map(([kind, text]) => h('li', {}, icon(kind), text)));

function row(deal, period, scale, now) {
  const state = period.state === 'running' ? `began at ${number(period.start)}` : `${period.state} at ${number(period.reached)}`;
  const reading = `From block ${number(period.start)}; ${number(period.due)} of ${count(deal.terms.rounds, 'round')} due.`;
  const lines = events(period, now);
  return h('div.period', { 'data-key': period.number, class: period.state },
    h('div.name', {}, h('h3', {}, `Period ${number(period.number)}`), h('span.detail', {}, state)),
    h('div', {},
      track(deal.terms, period, scale, reading),
      lines.length > 0 && h('ol.events', {}, lines.map(({ kind, height, text }) =>
        h('li', {}, icon(kind), h('span.block', {}, h('span.hidden', {}, 'Block '), number(height)), h('span', {}, text))))));
}

/** What happened on chain in a period besides an honest close, oldest first. */
function events({ challenges, rulings, state }, now) {
  const lines = rulings.map((ruling) => ({ kind: 'ruling', height: Number(ruling.height), text: fault(ruling) }));
  for (const { round, challenger, height, deadline, answered } of challenges) {
    const left = state === 'running' && !answered && deadline > now ? `, in ${count(deadline - now, 'block')}` : '';
    lines.push({ kind: 'challenge', height, text: `The ${word(challenger)} challenged round ${round}. Deadline: block ${number(deadline)}${left}.` });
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
