// The deals of an account that have failed or may be about to.

import { openDeadline, standing } from '../deal/status.js';
import { h } from '../dom.js';
import { count, number } from '../format.js';
import { account, badge, table } from '../parts.js';
import { link } from '../route.js';
import { fault } from '../words.js';

/** Of each kind of trouble. */
const MAX_ROWS = 6;

/** The height at which a deal's trouble began: its open challenge or demand, or else its last ruling. */
const since = (deal) => Number((openDeadline(deal) ?? deal.rulings.at(-1))?.height ?? 0);

/** Groups the deals in trouble by its kind, with the newest first. heights are those whose dates the card shows. */
export function needingAttention(deals) {
  const troubled = deals.filter((deal) => standing(deal).trouble).sort((a, b) => since(b) - since(a));
  const groups = [...Map.groupBy(troubled, standing)].sort(([a], [b]) => a.urgency - b.urgency);
  const shown = groups.flatMap(([, its]) => its.slice(0, MAX_ROWS));
  return { groups, shown, hidden: troubled.length - shown.length, heights: shown.map(since) };
}

function whatHappened(deal, times) {
  const open = openDeadline(deal);
  if (open) return `The server must answer by ${times.block(open.deadline)}, or the deal fails.`;
  return deal.rulings.length > 0 && fault(deal.rulings.at(-1));
}

export function attentionCard(address, { groups, shown, hidden }, times) {
  if (groups.length === 0) return null;
  const all = (status) => h('a', { href: link('deals', { party: address, status }) }, `all ${status} deals`);
  const servers = (deals) => count(new Set(deals.map((deal) => deal.server)).size, 'server');
  return h('section.card.attention', { 'data-key': 'attention', 'aria-label': 'Needs attention', class: groups[0][0].tone },
    h('div.card-head', {},
      h('h2', {}, 'Needs attention'),
      h('span.badges', {}, groups.map(([{ tone, label }, its]) => badge(tone, `${number(its.length)} ${label.toLowerCase()}, on ${servers(its)}`)))),
    table('Deals that need attention', [
      { name: 'Deal', style: 'lead', cell: ({ id }) => h('a', { href: link(`deals/${id}`), 'aria-label': `Deal ${id}` }, `#${id}`) },
      { name: 'Status', style: 'state', cell: (deal) => badge(standing(deal).tone, standing(deal).label) },
      { name: 'Since', style: 'date', cell: (deal) => times.of(since(deal)) || `block ${number(since(deal))}` },
      { name: 'Server', cell: (deal) => account(deal.server) },
      { name: 'Why', style: 'sentence', cell: (deal) => whatHappened(deal, times) },
    ], shown, (deal) => deal.id),
    hidden > 0 && h('p.note', {}, `And ${number(hidden)} more. List `, all('failed'), ' or ', all('challenged'), '.'));
}
