// What a set has besides what every deal has: its members, and the chunks that its owner has demanded.

import { orRefusal, readPage, Refusal } from '../api.js';
import { h } from '../dom.js';
import { bytes, count, hex, number } from '../format.js';
import { badge, badLink, card, coins, facts, pager, table } from '../parts.js';
import { link } from '../route.js';
import { chunkBytes, storedSize } from '../words.js';
import { serverBond, sum } from './ledger.js';
import { isActive } from './periods.js';

const PAGE_SIZE = 10;
const MAX_DEMANDS_SHOWN = 10;

export const readMembers = (deal, key) => orRefusal(readPage(`deals/${deal.id}/members`, {}, { key, size: PAGE_SIZE }));

const shownDemands = (deal) => deal.set.demands.slice(0, MAX_DEMANDS_SHOWN);

/** The heights whose times these cards show. */
export const setHeights = (deal, page) =>
  [...(page.items ?? []).map((member) => member.joined_height), ...shownDemands(deal).flatMap(({ height, deadline }) => [height, deadline])];

const fileName = (id) => h('span.mono', { title: hex(id) }, `${hex(id).slice(0, 16)}…`);

function memberState(deal, member) {
  if (member.number === '0') return badge('idle', "The set's own file");
  if (member.last_period > 0) return badge('warn', `Leaves after period ${number(member.last_period)}`);
  if (!isActive(deal)) return badge('idle', 'Not dropped');
  return member.first_period > deal.period ? badge('active', `Sampled from period ${number(member.first_period)}`) : badge('good', 'Sampled');
}

export function membersCard(deal, page, route, times, { denom }) {
  const { set, terms } = deal;
  const leaving = set.leaving.members + set.dropped.members;
  const list = page instanceof Refusal ? badLink(h('a', { href: link(route.path) }, 'Show the first members')) : [
    table('Members', [
      { name: 'File', style: 'lead', cell: ({ file }) => fileName(file.id) },
      { name: 'Status', style: 'state', cell: (member) => memberState(deal, member) },
      { name: 'Joined', cell: ({ joined_height: height }) => times.of(height) || `block ${number(height)}` },
      { name: 'Stored', style: 'number', cell: ({ file }) => bytes(Number(file.chunks) * chunkBytes(deal)) },
      { name: 'Fee a period', style: 'number', cell: (member) => coins(member.number === '0' ? terms.server_fee : member.fee, denom) },
      { name: 'Bond', style: 'number', cell: (member) => coins(member.number === '0' ? terms.server_bond : member.bond, denom) },
    ], page.items, (member) => member.number),
    pager(route, page),
  ];
  return card('Members', null,
    facts('facts', [
      ['Members', `${number(set.current.members + set.joining.members)} of at most ${number(terms.set.max_members)}`],
      ['Stored size', storedSize(deal)],
      ['Joining and leaving', isActive(deal) && `${number(set.joining.members)} joining, ${number(leaving)} leaving`],
      ['Server fee this period', isActive(deal) && coins(sum([terms.server_fee, set.current.fee, set.entry_fees]), denom)],
      ["Server's bond", isActive(deal) && coins(serverBond(deal), denom)],
    ]),
    h('div.paged', { 'data-by': 'key' }, list));
}

export function demandsCard(deal, times, { denom }) {
  const { set, terms } = deal;
  const hidden = set.demands.length - MAX_DEMANDS_SHOWN;
  return card('Demands', h('span.detail', {}, 'The server must publish a demanded chunk, or lose its bond'),
    facts('facts', [
      [isActive(deal) ? 'Demanded this period' : 'Demanded in the last period', deal.period > 0 && `${number(set.demanded)} of at most ${count(terms.set.max_demands, 'chunk')}`],
      ['Not handed over', deal.period > 0 && count(set.demands.length, 'chunk')],
      ['Price of a chunk', coins(terms.set.demand_price, denom)],
    ]),
    set.demands.length > 0 && table('Demands', [
      { name: 'File', style: 'lead', cell: (demand) => fileName(demand.file_id) },
      { name: 'Chunk', cell: ({ chunk }) => number(chunk) },
      { name: 'Demanded at', cell: ({ height }) => times.block(height) },
      { name: 'Due by', cell: ({ deadline }) => times.block(deadline) },
    ], shownDemands(deal), (demand) => `${demand.file_id} ${demand.chunk}`),
    hidden > 0 && h('p.note', {}, `And ${number(hidden)} more, which are due no sooner.`));
}
