// The list of servers and auditors. The node cannot sort them, so the page reads them all.

import { copyable } from '../address.js';
import { orRefusal, readAll, Refusal, throttled } from '../api.js';
import { h } from '../dom.js';
import { clamp, number } from '../format.js';
import { account, badge, badLink, choice, coins, filters, heading, notice, pager, table } from '../parts.js';
import { monthlyPrice, PRICE_BASIS, roughly } from '../price.js';
import { link } from '../route.js';

const ROLES = ['server', 'auditor'];
const PAGE_SIZE = 25;
const MAX_PROVIDERS = 10_000;
/** Prices are ranked at this pace until the chain has one. */
const USUAL_PACE_MS = 2000;

/** Each order gives a provider a number, and the lowest comes first. */
const ORDERS = [
  ['', 'Lowest price', (_, price) => price],
  ['dearest', 'Highest price', (_, price) => -price],
  ['periods', 'Most periods', (p) => -BigInt(p.periods_passed)],
  ['faults', 'Fewest faults', (p) => BigInt(p.faults)],
  ['deposit', 'Largest deposit', (p) => -BigInt(p.deposit)],
];

const readProviders = throttled((role) => orRefusal(readAll('providers', { role: role && `PARTY_${role.toUpperCase()}` }, MAX_PROVIDERS)));

export async function providersView(route, chain) {
  const { role = '', order = '' } = route.query;
  const [list, times] = await Promise.all([readProviders(role), chain.clock.read(Number(chain.height))]);
  return {
    title: 'Providers',
    content: [
      heading('Providers', h('span.muted', {}, 'Servers keep files; auditors check them')),
      h('section.card.paged', {},
        filters(choice('Role', 'role', role, [['', 'Any'], ['server', 'Servers'], ['auditor', 'Auditors']]), choice('Order', 'order', order, ORDERS)),
        results(list, route, times, chain)),
    ],
  };
}

function results(list, route, times, chain) {
  if (list instanceof Refusal) return badLink(h('a', { href: link('providers') }, 'Show all providers'));
  if (list.items.length === 0) {
    return notice('No providers here', 'Become one with ', h('code', {}, 'cumulusd server register'), ' or ', h('code', {}, 'cumulusd auditor register'), '.');
  }
  const all = sorted(list.items, route.query, times.pace ?? USUAL_PACE_MS);
  const pages = Math.ceil(all.length / PAGE_SIZE);
  const page = clamp(Math.floor(route.query.key) || 0, 0, pages - 1);
  return [
    providerTable(all.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE), times, chain),
    list.more && h('p.note', {}, `The chain has more providers than the ${number(MAX_PROVIDERS)} that are ranked here.`),
    pager(route, { previous: page > 0 ? page - 1 : undefined, next: page + 1 < pages ? page + 1 : undefined }),
  ];
}

/** Servers come before auditors, whose prices do not compare with theirs. Those that take no new deal come last. */
function sorted(providers, query, pace) {
  const [, , rank] = ORDERS.find(([name]) => name === query.order) ?? ORDERS[0];
  const wanted = query.role ? [query.role.toLowerCase()] : ROLES;
  return providers.map((provider) => {
    const open = wanted.find((role) => provider[role] && !provider[`${role}_retired`]);
    const price = provider[open ?? roles(provider)[0]]?.price;
    return { provider, group: open ? ROLES.indexOf(open) : ROLES.length, value: rank(provider, price ? monthlyPrice(price, pace) : 0n) };
  }).sort((a, b) => a.group - b.group || Number(a.value - b.value)).map(({ provider }) => provider);
}

const roles = (provider) => ROLES.filter((role) => provider[role]);

const roleBadges = (provider, role) => [h('span.role', { class: role }, role), provider[`${role}_retired`] && badge('warn', 'Retiring')];

function prices(provider, { pace }, denom) {
  return roles(provider).map((role, _, all) => {
    const { price } = provider[role];
    const parts = [[price.per_gib_block, 'a GiB and block'], [price.per_period, 'a period'], [price.per_round, 'a round']];
    return h('div', {}, all.length > 1 && `As ${role}: `,
      h('span.price', {}, pace ? coins(roughly(monthlyPrice(price, pace)), denom) : 'Not known yet'),
      parts.filter(([amount]) => amount !== '0').map(([amount, unit], i) => h('div.detail', {}, `${i > 0 ? '+ ' : ''}${number(amount)} ${unit}`)));
  });
}

export const providerTable = (providers, times, { denom }) => [table('Providers', [
  { name: 'Provider', style: 'lead address', cell: (p) => [copyable(account(p.address, p.address)), p.server && h('div.detail.mono.endpoint', {}, p.server.endpoint)] },
  {
    name: 'Role',
    cell: (p) => h('span.badges', {}, roles(p).length > 0 ? roles(p).map((role) => roleBadges(p, role)) : badge('idle', 'Unregistered')),
  },
  { name: 'A TiB for a month', style: 'number amount', cell: (p) => prices(p, times, denom) },
  { name: 'Deposit', style: 'number amount', cell: (p) => [coins(p.deposit, denom), h('div.detail', {}, `${number(p.locked)} locked`)] },
  { name: 'Periods passed', style: 'number', cell: (p) => number(p.periods_passed) },
  { name: 'Faults', style: 'number', cell: (p) => (p.faults === '0' ? '0' : badge('bad', number(p.faults))) },
], providers, (p) => p.address), h('p.note', {}, PRICE_BASIS)];
