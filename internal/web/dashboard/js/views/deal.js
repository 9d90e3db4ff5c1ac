// One deal: how it stands, its timeline, its money and its terms.

import { audit, orRefusal, Refusal } from '../api.js';
import { moneyCard } from '../deal/money.js';
import { earliestEnd, isActive, readPeriods } from '../deal/periods.js';
import { demandsCard, membersCard, readMembers, setHeights } from '../deal/set.js';
import { dealBadges, summary } from '../deal/status.js';
import { heightsOf, timelineCard } from '../deal/timeline.js';
import { h } from '../dom.js';
import { count, hex, number } from '../format.js';
import { account, card, coins, facts, heading, notice } from '../parts.js';
import { link } from '../route.js';
import { capital, fault, storedChunks, storedSize, suiteName, word } from '../words.js';

export async function dealView(route, chain) {
  const { path, query } = route;
  const id = path.split('/')[1];
  const reply = /^\d{1,19}$/.test(id) && await orRefusal(audit(`deals/${BigInt(id)}`));
  if (!reply || reply instanceof Refusal) {
    const detail = [`This chain has ${count(chain.deals, 'deal')}, numbered from 1. `, h('a', { href: link('deals') }, 'Show all deals')];
    return { title: 'Deal not found', content: [heading('Deal not found'), notice(`There is no deal ${id}`, detail)] };
  }
  const { deal } = reply;
  const now = Number(reply.height);
  const [periods, members] = await Promise.all([readPeriods(deal, Number(query.period), now), deal.set && readMembers(deal, query.key)]);
  const times = await chain.clock.read(now, [
    deal.created_height, deal.opened_height, deal.ended_height, ...deal.rulings.map(({ height }) => height), ...heightsOf(periods),
    ...(deal.set ? setHeights(deal, members) : []),
  ]);
  return {
    title: `Deal #${deal.id}`,
    content: [
      heading(`Deal #${deal.id}`, dealBadges(deal)),
      h('p.summary', {}, summary(deal, times)),
      h('div.rulings', { 'data-key': 'rulings', 'aria-live': 'polite' }, deal.rulings.map((ruling) => verdict(deal, ruling, times, chain))),
      timelineCard(deal, periods, times),
      deal.set && [demandsCard(deal, times, chain), membersCard(deal, members, route, times, chain)],
      moneyCard(deal, chain),
      termsCard(deal, times, chain),
    ],
  };
}

function verdict(deal, ruling, times, { denom }) {
  const party = word(ruling.at_fault);
  return h('div.ruling', {},
    h('strong', {}, `${capital(party)} at fault`),
    h('p', {}, `${fault(ruling)} It lost its bond of ${number(ruling.forfeit)} ${denom}, and `,
      party === 'auditor' ? 'was dismissed. ' : 'the deal ended. '),
    h('a', { href: link(`deals/${deal.id}`, { period: ruling.period }) }, `Period ${number(ruling.period)}, ${times.block(ruling.height)}`));
}

function termsCard(deal, times, { denom }) {
  const { terms, file } = deal;
  const block = (height) => height !== '0' && times.block(height);
  return card('Terms', null,
    facts('facts long', ['owner', 'server', 'auditor'].map((party) => [capital(party), account(deal[party], deal[party])])),
    facts('facts', [
      ['Stored size', `${storedSize(deal)} in ${count(storedChunks(deal), 'chunk')}`],
      ['Proofs', `${suiteName(terms.suite)}, ${word(terms.mode)}`],
      ['A period', `${count(terms.rounds, 'round')}, ${times.span(terms.interval)} apart`],
      ['Window', times.span(terms.window)],
      ['Notice', terms.notice ? count(terms.notice, 'period') : 'none: the deal is binding'],
      ['Samples', `${number(terms.samples)} a round, ${number(terms.carry)} carried`],
      [deal.set ? 'Server fee a period, without members' : 'Server fee a period', coins(terms.server_fee, denom)],
      ['Auditor fee a period', coins(terms.auditor_fee, denom)],
      ['Created', block(deal.created_height)],
      ['Opened', block(deal.opened_height)],
      ['Ended', block(deal.ended_height)],
      ['Runs until', isActive(deal) && times.block(earliestEnd(deal, times.now))],
    ]),
    facts('facts long', [['File id', h('span.mono', {}, hex(file.id))], ['Digest', h('span.mono', {}, hex(file.digest))]]));
}
