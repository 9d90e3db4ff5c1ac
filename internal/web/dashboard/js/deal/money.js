// Draws the ledger: a bar for each source of coins, split by where they went.

import { h, svg } from '../dom.js';
import { number, percent, signed } from '../format.js';
import { card, coins, facts } from '../parts.js';
import { capital } from '../words.js';
import { net, sources } from './ledger.js';

const PRECISION = 100_000n;

export function moneyCard(deal, { denom }) {
  const when = deal.ended_height === '0' ? ' so far' : '';
  return card('Where each coin went', null,
    h('div.sources', {}, sources(deal).map((source) => sourceColumn(source, denom))),
    facts('net', ['owner', 'server', 'auditor'].map((party) =>
      [`${capital(party)}, net${when}`, h('span.coins', {}, signed(net(deal, party)), ' ', h('small', {}, denom))])));
}

function sourceColumn({ name, total, parts }, denom) {
  const width = (amount) => percent(Number(amount * PRECISION / total) / Number(PRECISION));
  let before = 0n;
  const segment = ({ to, amount }) => {
    const x = width(before);
    before += amount;
    return svg('rect', { class: to, x, width: width(amount), height: '100%' });
  };
  return h('div.source', {},
    h('div.entry', {}, h('h3', {}, name), coins(total, denom)),
    svg('svg.split', { 'aria-hidden': 'true' }, parts.map(segment)),
    h('ul', {}, parts.map(({ to, amount, text }) => h('li.entry', {}, h('span.key', { class: to }, text), h('span.coins', {}, number(amount))))));
}
