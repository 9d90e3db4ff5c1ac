// What the vault has cost, and how its spending and its size have grown.

import { h } from '../dashboard/js/dom.js';
import { bytes, count, number } from '../dashboard/js/format.js';
import { card, facts, heading, notice } from '../dashboard/js/parts.js';
import { amount, moment, outdatedNote, tile } from '../pieces.js';
import { plot } from '../plot.js';

const SOURCES = {
  vault_account: 'with the vault’s account alone',
  both_accounts: 'with your main account',
  monthly_limit: 'within the monthly limit',
};

export function coinsTile(money) {
  if (!money?.until) return tile('Coins last', 'Not known', 'There is no price to go by');
  return tile(money.distant ? 'Coins last' : 'Coins last until about', money.distant ? 'Over 100 years' : moment(money.until), `At today’s size and prices, ${SOURCES[money.source]}`, money.low && 'warn');
}

export const spending = {
  title: 'Spending',
  section: 'spending',
  draw({ vault, checking, verdict }) {
    if (!vault?.money) return [heading('Spending'), checking ? notice('Loading…') : notice('The costs cannot be read', vault ? 'The overview says why.' : verdict.text)];
    return [heading('Spending'), outdatedNote(vault), figures(vault.money), plots(vault.money), breakdown(vault.money)];
  },
};

const isComplete = (money) => money.gas_counted === money.transactions;

const figures = (money) => h('dl.tiles.figures.amounts', { 'data-key': 'figures' },
  tile(isComplete(money) ? 'Spent so far' : 'Spent so far, at least', amount(money.total, money.fees.denom), 'Fees and gas, since the vault was made'),
  tile('In escrow', amount(money.escrow), 'Paid in advance. What is not used comes back'),
  money.renewal && tile(`Renewing for ${money.duration}`, amount(money.renewal), 'At most, at today’s size and prices'),
  coinsTile(money));

function breakdown(money) {
  const { denom } = money.fees;
  return card('In detail', false,
    facts('facts', [
      ['Fees to servers and auditors', amount(money.fees)],
      [isComplete(money) ? `Gas for ${count(money.transactions, 'transaction')}` : `Gas for ${number(money.gas_counted)} of ${number(money.transactions)} transactions`, amount(money.gas, denom)],
      ['Gas for this home’s top-ups', money.top_up_gas?.length > 0 && amount(money.top_up_gas)],
      ['Received from bonds', amount(money.compensation)],
      ['In the vault’s account', amount(money.balance)],
      ['Monthly limit', money.limit?.length > 0 && amount(money.limit)],
    ]),
    !isComplete(money) && h('p.note', {}, 'Other homes sent some transactions. This home looks their gas up in a node’s index, a hundred with each check, as far as the node has them.'));
}

function plots({ samples, fees: { denom } }) {
  const compact = new Intl.NumberFormat('en', { notation: 'compact' });
  const over = (title, aside, key, options) => card(title, h('span.detail', {}, aside), samples.length < 2
    ? notice('Nothing to plot yet', 'This home has only begun to take readings.')
    : plot({ label: title, points: samples.map((sample) => ({ time: new Date(sample.time), value: sample[key] })), ...options }));
  return h('div.plots', { 'data-key': 'plots' },
    over('Spent over time', `In ${denom}, as this home has seen it`, 'spent', { unit: 1000, short: compact.format, exact: (value) => `${number(value)} ${denom}` }),
    over('Size over time', 'All volumes, with history and without parity', 'size', { unit: 1024, steps: true, short: (value) => bytes(value).replace('.0', ''), exact: (value) => bytes(Number(value)) }));
}
