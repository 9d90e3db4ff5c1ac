// An account's running and failed deals: a card for each server that it stores on, and one for each role in which it provides.

import { lookUp } from '../address.js';
import { throttled } from '../api.js';
import { sum } from '../deal/ledger.js';
import { earliestEnd, isActive, isCutShort } from '../deal/periods.js';
import { standing } from '../deal/status.js';
import { h } from '../dom.js';
import { bytes, count, number } from '../format.js';
import { account, badge, coins, facts } from '../parts.js';
import { link } from '../route.js';
import { storedBytes } from '../words.js';

const MAX_SERVERS = 100;
const MAX_LINKS = 48; // on one card

export const isRunning = (deal) => deal.ended_height === '0';

/** A deal and its renewals hold the same file. */
const byFile = (deals) => [...Map.groupBy(deals.filter(isRunning), (deal) => `${deal.server} ${deal.file.id}`).values()];

export const stored = (deals) => bytes(byFile(deals).reduce((total, [deal]) => total + (storedBytes(deal) ?? 0), 0));

/**
 * The heights at which the first and the last file run out, renewals included. A file whose deals
 * the owner has ended is not the first, unless she has ended them all.
 */
export function runsUntil(deals, now) {
  const files = byFile(deals);
  const kept = files.filter((its) => !its.every(isCutShort));
  const ends = (some) => some.map((its) => Math.max(...its.map((deal) => earliestEnd(deal, now))));
  return files.length > 0 && { first: Math.min(...ends(kept.length > 0 ? kept : files)), last: Math.max(...ends(files)) };
}

const urgency = (deals) => Math.min(...deals.map((deal) => standing(deal).urgency));

const readServers = throttled(async (...addresses) => ({ items: await Promise.all(addresses.map(lookUp)) }));

export async function holdingCards(address, deals, times, chain) {
  const inRole = (role) => deals.filter((deal) => deal[role] === address && deal.status !== 'DEAL_STATUS_COMPLETED');
  const servers = [...Map.groupBy(inRole('owner'), (deal) => deal.server)]
    .sort(([a, x], [b, y]) => urgency(x) - urgency(y) || y.length - x.length || a.localeCompare(b));
  const shown = servers.slice(0, MAX_SERVERS);
  const { items: found } = await readServers(...shown.map(([server]) => server));
  return [
    ...['server', 'auditor'].map((role) => inRole(role).length > 0 && holdingCard(`As ${role}`, `As ${role}`, null, inRole(role), times, chain)),
    ...shown.map(([server, its], i) => {
      const { provider } = found[i];
      const title = ['Stored on ', account(server), ' ', provider?.server && h('span.detail.mono.endpoint', {}, provider.server.endpoint)];
      return holdingCard(`Server ${server}`, title, provider?.server_retired && badge('warn', 'Retiring'), its, times, chain);
    }),
    servers.length > shown.length && h('p.muted', { 'data-key': 'more' }, `And ${count(servers.length - shown.length, 'other server')}.`),
  ];
}

function holdingCard(name, title, remark, deals, times, { denom }) {
  const states = [...Map.groupBy(deals, standing)].sort(([a], [b]) => a.urgency - b.urgency);
  const listed = states.flatMap(([, its]) => its).slice(0, MAX_LINKS);
  const active = deals.filter(isActive).map((deal) => earliestEnd(deal, times.now));
  const end = runsUntil(deals, times.now);
  return h('section.card.holder', { 'data-key': name, 'aria-label': name },
    h('div.card-head', {},
      h('h2', {}, title),
      h('span.badges', {}, remark, states.map(([{ tone, label }, its]) => badge(tone, `${number(its.length)} ${label.toLowerCase()}`)))),
    end && facts('facts', [
      ['Stored', stored(deals)],
      ['In escrow', coins(sum(deals.map((deal) => deal.escrow)), denom)],
      ['Next deal ends', active.length > 0 && times.block(Math.min(...active))],
      ['All run until, with renewals', times.block(end.first)],
      ['The last runs until', end.last > end.first && times.block(end.last)],
    ]),
    h('ul.chips', {},
      listed.map((deal) => h('li', { 'data-key': deal.id },
        h('a.badge', { class: standing(deal).tone, href: link(`deals/${deal.id}`), title: standing(deal).label }, `#${deal.id}`))),
      deals.length > listed.length && h('li.detail', {}, `and ${count(deals.length - listed.length, 'other')}`)));
}
