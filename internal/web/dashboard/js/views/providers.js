// The list of servers and auditors.

import { orRefusal, readPage, Refusal } from '../api.js';
import { h } from '../dom.js';
import { number } from '../format.js';
import { account, badge, choice, coins, filters, heading, notice, pager, table } from '../parts.js';
import { link } from '../route.js';

const PAGE_SIZE = 25;

export async function providersView(route, chain) {
  const { role = '', key } = route.query;
  const page = await orRefusal(readPage('providers', { role: role && `PARTY_${role.toUpperCase()}` }, { key, size: PAGE_SIZE }));
  return {
    title: 'Providers',
    content: [
      heading('Providers', h('span.muted', {}, 'Servers keep files; auditors check them')),
      h('section.card.paged', {},
        filters(choice('Role', 'role', role, [['', 'Any'], ['server', 'Servers'], ['auditor', 'Auditors']])),
        results(page, route, chain)),
    ],
  };
}

function results(page, route, chain) {
  if (page instanceof Refusal) {
    return notice('The node refuses this filter', page.message, h('br'), h('a', { href: link('providers') }, 'Show all providers'));
  }
  const list = page.items.length > 0
    ? providerTable(page.items, chain)
    : notice('No providers here', 'Become one with ', h('code', {}, 'cumulusd server register'), ' or ', h('code', {}, 'cumulusd auditor register'), '.');
  return [list, pager(route, page)];
}

const roles = (provider) => ['server', 'auditor'].filter((role) => provider[role]);

const roleBadges = (provider, role) => [h('span.role', { class: role }, role), provider[`${role}_retired`] && badge('warn', 'Retiring')];

function prices(provider, denom) {
  return roles(provider).map((role, _, all) => {
    const { per_period, per_round, per_gib_block } = provider[role].price;
    const extras = [[per_round, 'a round'], [per_gib_block, 'a GiB and block']].filter(([amount]) => amount !== '0');
    return h('div', {}, all.length > 1 && `As ${role}: `, coins(per_period, denom),
      extras.map(([amount, unit]) => h('div.detail', {}, `+ ${number(amount)} ${unit}`)));
  });
}

export const providerTable = (providers, { denom }) => table('Providers', [
  { name: 'Provider', style: 'lead', cell: (p) => [account(p.address), p.server && h('div.detail.mono.endpoint', {}, p.server.endpoint)] },
  {
    name: 'Role',
    style: 'state',
    cell: (p) => h('span.badges', {}, roles(p).length > 0 ? roles(p).map((role) => roleBadges(p, role)) : badge('idle', 'Unregistered')),
  },
  { name: 'Deposit', style: 'number', cell: (p) => coins(p.deposit, denom) },
  { name: 'Locked in bonds', style: 'number', cell: (p) => coins(p.locked, denom) },
  { name: 'Periods passed', style: 'number', cell: (p) => number(p.periods_passed) },
  { name: 'Faults', style: 'number', cell: (p) => (p.faults === '0' ? '0' : badge('bad', number(p.faults))) },
  { name: 'Price a period', style: 'number', cell: (p) => prices(p, denom) },
], providers, (p) => p.address);
