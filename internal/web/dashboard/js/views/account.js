// The deals that one account owns, by server: whom it depends on, and for how much.

import { audit, orRefusal, Refusal } from '../api.js';
import { earliestEnd, isActive } from '../deal/periods.js';
import { standing } from '../deal/status.js';
import { h } from '../dom.js';
import { bytes, count, number } from '../format.js';
import { account, badge, coins, facts, heading, notice } from '../parts.js';
import { link } from '../route.js';
import { storedBytes } from '../words.js';

const PAGE_SIZE = 1000; // the node's largest
const MAX_RUNNING = 10_000; // of each status, newest first
const MAX_FAILED = 100;
const MAX_SERVERS = 100;
const MAX_LINKS = 48; // for one server

/** Reading thousands of deals at every block would keep the node busy: this is the pause for each. */
const PAUSE_MS = 3;

let cached = {};

export async function accountView({ path }, chain) {
  const address = path.split('/')[1];
  if (cached.address !== address || Date.now() >= cached.until) {
    const read = await orRefusal(readAccount(address));
    cached = { address, read, until: Date.now() + PAUSE_MS * (read.deals?.length ?? 0) };
  }
  const { read } = cached;
  const title = 'Deals by server';
  if (read instanceof Refusal) return { title, content: [heading(title), notice('The node refuses this address', read.message)] };

  const { deals, servers, partial } = read;
  const times = await chain.clock.read(Number(chain.height));
  return {
    title,
    content: [
      heading(title, h('a', { href: link('deals', { party: address }) }, 'List all deals')),
      h('p.summary', {}, 'Running and failed deals owned by ', h('span.mono', {}, address), '.',
        partial && ` There are more than this page shows: up to ${number(MAX_SERVERS)} servers, and the newest deals.`),
      deals.length === 0 ? notice('None', 'This account owns no deal that is running or has failed.') : [
        facts('tiles', [
          ['Running deals', number(deals.filter(isRunning).length)],
          ['Stored', stored(deals)],
          ['Fees in escrow', coins(escrow(deals), chain.denom)],
        ]),
        servers.map((server) => serverCard(server, times, chain)),
      ],
    ].flat(2),
  };
}

async function readAccount(address) {
  const lists = await Promise.all([['ACTIVE', MAX_RUNNING], ['PROPOSED', MAX_RUNNING], ['FAILED', MAX_FAILED]]
    .map(([status, most]) => readDeals({ party: address, role: 'PARTY_OWNER', status: `DEAL_STATUS_${status}` }, most)));
  // A deal that moves on between two reads is in both lists.
  const deals = [...new Map(lists.flatMap((list) => list.deals).map((deal) => [deal.id, deal])).values()].sort((a, b) => b.id - a.id);
  const groups = [...Map.groupBy(deals, (deal) => deal.server)].sort(([a, x], [b, y]) => y.length - x.length || a.localeCompare(b));
  const servers = await Promise.all(groups.slice(0, MAX_SERVERS).map(async ([server, its]) => {
    const { provider } = /^\w+$/.test(server) ? await orRefusal(audit(`providers/${server}`)) : {};
    return { address: server, provider, deals: its };
  }));
  return { deals, servers, partial: groups.length > MAX_SERVERS || lists.some((list) => list.more) };
}

async function readDeals(filter, most) {
  const deals = [];
  let key;
  do {
    const page = await audit('deals', { ...filter, 'pagination.key': key, 'pagination.limit': Math.min(most, PAGE_SIZE), 'pagination.reverse': true });
    deals.push(...page.deals);
    key = page.pagination?.next_key;
  } while (key && deals.length < most);
  return { deals, more: Boolean(key) };
}

const isRunning = (deal) => deal.ended_height === '0';

const escrow = (deals) => deals.reduce((total, deal) => total + BigInt(deal.escrow), 0n);

/** A file and its renewal take the space once. */
function stored(deals) {
  const files = new Map(deals.filter(isRunning).map((deal) => [`${deal.server} ${deal.file.id}`, storedBytes(deal) ?? 0]));
  return bytes([...files.values()].reduce((total, size) => total + size, 0));
}

function serverCard({ address, provider, deals }, times, { denom }) {
  const states = [...Map.groupBy(deals, standing)].sort(([a], [b]) => a.urgency - b.urgency);
  const listed = states.flatMap(([, its]) => its).slice(0, MAX_LINKS);
  const ends = deals.filter(isActive).map((deal) => earliestEnd(deal, times.now));
  return h('section.card.holder', { 'data-key': address, 'aria-label': `Server ${address}` },
    h('div.card-head', {},
      h('h2', {}, account(address), ' ', provider?.server && h('span.detail.mono.endpoint', {}, provider.server.endpoint)),
      h('span.badges', {}, provider?.server_retired && badge('warn', 'Retiring'),
        states.map(([{ tone, label }, its]) => badge(tone, `${number(its.length)} ${label.toLowerCase()}`)))),
    facts('facts', [
      ['Stored', stored(deals)],
      ['In escrow', coins(escrow(deals), denom)],
      ['Next deal to end', ends.length > 0 && times.block(Math.min(...ends))],
    ]),
    h('ul.chips', {},
      listed.map((deal) => h('li', { 'data-key': deal.id },
        h('a.badge', { class: standing(deal).tone, href: link(`deals/${deal.id}`), title: standing(deal).label }, `#${deal.id}`))),
      deals.length > listed.length && h('li.detail', {}, `and ${count(deals.length - listed.length, 'other')}`)));
}
