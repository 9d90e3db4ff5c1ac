// The list of deals, filtered and paged by the node.

import { lookUp, notAnAddress } from '../address.js';
import { orRefusal, readPage, Refusal } from '../api.js';
import { lastPeriod } from '../deal/periods.js';
import { dealBadges, progress } from '../deal/status.js';
import { h } from '../dom.js';
import { count, number } from '../format.js';
import { account, badLink, choice, coins, filters, heading, notice, pager, table } from '../parts.js';
import { accountLink, link } from '../route.js';
import { capital, STATUSES, storedSize, word } from '../words.js';

const PAGE_SIZE = 25;

export async function dealsView(route, chain) {
  const { status = '', party = '', role = '', order = '', key } = route.query;
  const filter = {
    party,
    role: party && role && `PARTY_${role.toUpperCase()}`,
    ...(status === 'challenged' ? { challenged: true } : { status: status && `DEAL_STATUS_${status.toUpperCase()}` }),
  };
  const [page, { valid }] = await Promise.all([
    orRefusal(readPage('deals', filter, { key, size: PAGE_SIZE, reverse: order !== 'oldest' })),
    party ? lookUp(party) : { valid: true },
  ]);
  const form = filters(
    choice('Status', 'status', status, [['', 'Any'],
      ...Object.entries(STATUSES).map(([name, { label }]) => [word(name), label]), ['challenged', 'Challenged']]),
    choice('Order', 'order', order, [['', 'Newest first'], ['oldest', 'Oldest first']]),
    h('label.wide', {}, h('span', {}, 'Party'),
      h('input', { name: 'party', value: party, placeholder: 'Any address', autocomplete: 'off', autocapitalize: 'none', spellcheck: 'false' })),
    choice('In the role of', 'role', role, [['', 'Any'], ...['owner', 'server', 'auditor'].map((name) => [name, capital(name)])]),
    h('button.button.primary', {}, 'Filter'),
  );
  return {
    title: 'Deals',
    content: [
      heading('Deals', h('span.muted', {}, `${count(chain.deals, 'deal')} on this chain`),
        party && valid && h('a.aside', { href: accountLink(party) }, "This account's page")),
      h('section.card.paged', { 'data-key': 'list' }, form, valid ? results(page, route, chain) : notAnAddress(party)),
    ],
  };
}

function results(page, route, chain) {
  const reset = h('a', { href: link('deals') }, 'Show all deals');
  if (page instanceof Refusal) return badLink(reset);
  if (chain.deals === '0') return noDealsYet();
  return [page.items.length > 0 ? dealTable(page.items, chain) : notice('No deal matches', reset), pager(route, page)];
}

export const noDealsYet = () => notice('No deals yet', 'Store a file with ', h('code', {}, 'cumulusd owner put FILE'), ' and it appears here.');

export const dealTable = (deals, { denom }) => table('Deals', [
  { name: 'Deal', style: 'lead', cell: ({ id }) => h('a', { href: link(`deals/${id}`), 'aria-label': `Deal ${id}` }, `#${id}`) },
  { name: 'Status', style: 'state', cell: dealBadges },
  { name: 'Periods settled', cell: (deal) => h('span.progress', {}, progress(deal), `${number(deal.periods_settled)} of ${number(lastPeriod(deal))}`) },
  { name: 'Owner', cell: (deal) => account(deal.owner) },
  { name: 'Server', cell: (deal) => account(deal.server) },
  { name: 'Auditor', style: 'optional', cell: (deal) => account(deal.auditor) },
  { name: 'Stored', style: 'number', cell: storedSize },
  { name: 'In escrow', style: 'number', cell: (deal) => coins(deal.escrow, denom) },
], deals, (deal) => deal.id);
