// What an account has paid, earned and forfeited, over all its deals.

import { bondShare, feesEarned, forfeited, sum } from '../deal/ledger.js';
import { h } from '../dom.js';
import { card, coins, facts } from '../parts.js';

const PROVIDERS = ['server', 'auditor'];

export function moneyCard(address, deals, { denom }) {
  // An owner may be her own auditor, so one deal can count in two roles.
  const over = (roles, amount) => coins(sum(deals.flatMap((deal) => roles.filter((role) => deal[role] === address).map((role) => amount(deal, role)))), denom);
  return card('Money', h('span.detail', {}, 'Without transaction fees'), facts('facts', [
    ['Paid in fees', over(['owner'], (deal) => sum(PROVIDERS.map((role) => feesEarned(deal, role))))],
    ['Its fees still in escrow', over(['owner'], (deal) => deal.escrow)],
    ['Earned in fees', over(PROVIDERS, feesEarned)],
    ["Received from others' bonds", over(['owner', ...PROVIDERS], bondShare)],
    ['Forfeited', over(PROVIDERS, forfeited)],
  ]));
}
