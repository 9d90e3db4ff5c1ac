// One account: what needs its attention, its money, and its deals in each of its roles.

import { attentionCard, needingAttention } from '../account/attention.js';
import { holdingCards, isRunning, runsUntil, stored } from '../account/holdings.js';
import { moneyCard } from '../account/money.js';
import { copyable, lookUp, notAnAddress } from '../address.js';
import { readAll, throttled } from '../api.js';
import { h } from '../dom.js';
import { number } from '../format.js';
import { card, facts, heading, notice } from '../parts.js';
import { link } from '../route.js';
import { providerTable } from './providers.js';

/** Of each status, newest first. An expired deal is left out, since it moved no coins. */
const MAX_DEALS = 10_000;
const STATUSES = ['PROPOSED', 'ACTIVE', 'FAILED', 'COMPLETED'];

const readAccount = throttled(async (text) => {
  const { valid, provider } = await lookUp(text);
  if (!valid) return { valid };
  // A deal goes through the statuses in the order in which they are read. So one that moves on meanwhile is not missed, and its later state counts.
  const deals = new Map();
  let more = false;
  for (const status of STATUSES) {
    const list = await readAll('deals', { party: text, status: `DEAL_STATUS_${status}`, 'pagination.reverse': true }, MAX_DEALS);
    for (const deal of list.items) deals.set(deal.id, deal);
    more ||= list.more;
  }
  return { valid, provider, more, items: [...deals.values()].sort((a, b) => b.id - a.id) };
});

export async function accountView({ path }, chain) {
  const text = path.slice(path.indexOf('/') + 1);
  const { valid, provider, more, items: deals } = await readAccount(text);
  if (!valid) return { title: 'Not found', content: [heading('Not found'), notAnAddress(text)] };

  const address = text.toLowerCase();
  const urgent = needingAttention(deals);
  const times = await chain.clock.read(Number(chain.height), urgent.heights);
  const holdings = await holdingCards(address, deals, times, chain);
  const end = runsUntil(deals, times.now);
  return {
    title: 'Account',
    content: [
      heading('Account', h('a.aside', { href: link('deals', { party: address }) }, 'List all its deals')),
      h('p.summary', {}, copyable(h('span.mono', {}, address)),
        more && h('span', {}, ` It has more deals than this page reads. The figures cover the newest ${number(MAX_DEALS)} of each status.`)),
      attentionCard(address, urgent, times),
      deals.length === 0 ? notice('No deals', 'This account has no deal that is running, has completed or has failed.') : [
        facts('tiles', [
          ['Running deals', number(deals.filter(isRunning).length)],
          ['Stored', stored(deals)],
          ['All run until, with renewals', end && (times.date(end.first) || `block ${number(end.first)}`)],
        ]),
        moneyCard(address, deals, chain),
      ],
      provider && card('Provider', null, providerTable([provider], times, chain)),
      holdings,
    ].flat(2),
  };
}
