// Follows each coin of a deal from where it came to where it is, from what the chain recorded.

import { count } from '../format.js';
import { isActive } from './periods.js';

export const sum = (amounts) => amounts.reduce((total, amount) => total + BigInt(amount), 0n);

const rulingOn = (deal, party) => deal.rulings.find((ruling) => ruling.at_fault === `PARTY_${party.toUpperCase()}`);

/** All that the owner has put in escrow. In a set that grows with each member and demand, so it is summed from where the coins are now. */
function totalFees({ terms, set, escrow, paid, rulings }) {
  if (set) return sum([escrow, paid.owner, paid.server, paid.auditor]) - sum(rulings.map(({ forfeit }) => forfeit));
  return sum([terms.server_fee, terms.auditor_fee]) * BigInt(terms.periods);
}

export const forfeited = (deal, party) => BigInt(rulingOn(deal, party)?.forfeit ?? 0);

/** In a set, this includes the bonds of its members. */
export function serverBond(deal) {
  const { terms, set } = deal;
  return forfeited(deal, 'server') || sum([terms.server_bond, set?.current.bond ?? 0, set?.joining.bond ?? 0]);
}

/** What a party got out of the bonds that others forfeited. */
export const bondShare = (deal, party) =>
  sum(deal.rulings.map(({ forfeit, payout }) => (party === 'owner' ? BigInt(forfeit) - sum([payout.server, payout.auditor]) : payout[party])));

/** What a provider was paid out of the owner's fees. */
export const feesEarned = (deal, party) => BigInt(deal.paid[party]) - bondShare(deal, party);

/** The three sources of coins. The parts of each add up to its total; `to` is a party or 'held'. */
export function sources(deal) {
  return [
    { name: "Owner's fees", total: totalFees(deal), parts: feeParts(deal) },
    { name: "Server's bond", total: serverBond(deal), parts: bondParts(deal, 'server', 'auditor') },
    { name: "Auditor's bond", total: BigInt(deal.terms.auditor_bond), parts: bondParts(deal, 'auditor', 'server') },
  ].map((source) => ({ ...source, parts: source.parts.filter(({ amount }) => amount > 0n) }));
}

function feeParts(deal) {
  const earned = (party) => {
    const amount = feesEarned(deal, party);
    if (deal.set && party === 'server') return { to: party, amount, text: `To the server for ${count(deal.periods_settled, 'period')} and any demands` };
    return { to: party, amount, text: `To the ${party} for ${count(amount && amount / BigInt(deal.terms[`${party}_fee`]), 'period')}` };
  };
  return [
    earned('server'),
    earned('auditor'),
    { to: 'owner', amount: BigInt(deal.paid.owner) - bondShare(deal, 'owner'), text: 'Refunded to the owner' },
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
  const amount = party === 'server' ? serverBond(deal) : BigInt(deal.terms.auditor_bond);
  if (isActive(deal)) return [{ to: 'held', amount, text: 'Locked in the deposit' }];
  return [{ to: party, amount, text: deal.period === 0 ? `Not locked; the ${party} has it` : `Unlocked for the ${party}` }];
}

/** What a party has gained or lost. Coins that are still held count as their source's. */
export function net(deal, party) {
  const spent = party === 'owner' ? totalFees(deal) - BigInt(deal.escrow) : forfeited(deal, party);
  return BigInt(deal.paid[party]) - spent;
}
