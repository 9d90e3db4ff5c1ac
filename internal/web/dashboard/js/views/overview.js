// The front page: totals, the deals in dispute, and the newest.

import { audit, readPage } from '../api.js';
import { h } from '../dom.js';
import { number } from '../format.js';
import { card, coins, facts, heading, notice } from '../parts.js';
import { link } from '../route.js';
import { suiteName } from '../words.js';
import { dealTable, noDealsYet } from './deals.js';

export async function overviewView(_, chain) {
  const [challenged, newest, { params }, times] = await Promise.all([
    readPage('deals', { challenged: true }, { size: 5, reverse: true }),
    readPage('deals', {}, { size: 8, reverse: true }),
    audit('params'),
    chain.clock.read(Number(chain.height)),
  ]);
  const all = (query, text) => h('a', { href: link('deals', query) }, text);
  return {
    title: 'Overview',
    content: [
      heading('Overview', h('span.muted.mono', {}, chain.id)),
      facts('tiles', [
        ['Deals', number(chain.deals)],
        ['Fees in escrow', coins(chain.escrow, chain.denom)],
        ['Provider deposits', coins(chain.deposits, chain.denom)],
      ]),
      card('Newest deals', all({}, 'All deals'), newest.items.length > 0 ? dealTable(newest.items, chain) : noDealsYet()),
      card('Open challenges', challenged.next && all({ status: 'challenged' }, 'All challenged deals'),
        challenged.items.length > 0
          ? dealTable(challenged.items, chain)
          : notice('None', 'No server owes the chain an answer.')),
      card('Limits on new deals', null, facts('facts', [
        ['Proof suites', params.suites.map(suiteName).join(', ') || 'none'],
        ['Periods', `up to ${number(params.max_periods)}`],
        ['Rounds a period', `up to ${number(params.max_rounds)}`],
        ['Window', `${times.span(params.min_window)} to ${times.span(params.max_window)}`],
      ])),
    ],
  };
}
