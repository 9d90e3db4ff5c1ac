// Follows each coin of a deal from where it came to where it is, from what the chain recorded.

import { count } from '../format.js';
import { isActive } from './periods.js';

const sum = (amounts) => amounts.reduce((total, amount) => total + BigInt(amount), 0n);

const rulingOn = (deal, party) => deal.rulings.find((ruling) => ruling.at_fault === `PARTY_${party.toUpperCase()}`);

const totalFees = ({ terms }) => sum([terms.server_fee, terms.auditor_fee]) * BigInt(terms.periods);

/** The three sources of coins. The parts of each add up to its total; `to` is a party or 'held'. */
export function sources(deal) {
  return [
    { name: "Owner's fees", total: totalFees(deal), parts: feeParts(deal) },
    { name: "Server's bond", total: BigInt(deal.terms.server_bond), parts: bondParts(deal, 'server', 'auditor') },
    { name: "Auditor's bond", total: BigInt(deal.terms.auditor_bond), parts: bondParts(deal, 'auditor', 'server') },
  ].map((source) => ({ ...source, parts: source.parts.filter(({ amount }) => amount > 0n) }));
}

function feeParts(deal) {
  const earned = (party) => {
    const amount = BigInt(deal.paid[party]) - sum(deal.rulings.map(({ payout }) => payout[party]));
    return { to: party, amount, text: `To the ${party} for ${count(amount && amount / BigInt(deal.terms[`${party}_fee`]), 'period')}` };
  };
  const fromBonds = sum(deal.rulings.map(({ forfeit, payout }) => BigInt(forfeit) - sum([payout.server, payout.auditor])));
  return [
    earned('server'),
    earned('auditor'),
    { to: 'owner', amount: BigInt(deal.paid.owner) - fromBonds, text: 'Refunded to the owner' },
    { to: 'held', amount: BigInt(deal.escrow), text: 'Still in escrow' },
  ];
}

function bondParts(deal, party, other) {
  const ruling = rulingOn(deal, party);
  if (ruling) {
    const share = BigInt(ruling.payout[other]);
    return [
      { to: 'owner', amount: BigInt(ruling.forfeit) - share, text: 'Forfeited to the owner' },
      { to: other, amount: share, text: `Forfeited to the ${other}` },
    ];
  }
  const amount = BigInt(deal.terms[`${party}_bond`]);
  if (isActive(deal)) return [{ to: 'held', amount, text: 'Locked in the deposit' }];
  return [{ to: party, amount, text: deal.period === 0 ? `Not locked; the ${party} has it` : `Unlocked for the ${party}` }];
}

/** What a party has gained or lost. Coins that are still held count as their source's. */
export function net(deal, party) {
  const spent = party === 'owner' ? totalFees(deal) - BigInt(deal.escrow) : BigInt(rulingOn(deal, party)?.forfeit ?? 0);
  return BigInt(deal.paid[party]) - spent;
}
