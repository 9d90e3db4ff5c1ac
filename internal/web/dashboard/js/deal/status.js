// How a deal stands, at a glance and in a sentence.

import { h, svg } from '../dom.js';
import { count, number, percent } from '../format.js';
import { badge } from '../parts.js';
import { STATUSES } from '../words.js';
import { isActive, isCutShort, lastPeriod, runningPeriod } from './periods.js';

const statusOf = (deal) => STATUSES[deal.status] ?? { label: deal.status, tone: 'idle' };

const openChallenges = (deal) => (isActive(deal) ? deal.challenges.filter((c) => c.answered_height === '0') : []);

const openDemands = (deal) => (isActive(deal) && deal.set?.demands) || [];

/** The open challenge or demand that the server must answer first, if there is one. */
export const openDeadline = (deal) => [...openChallenges(deal), ...openDemands(deal)].sort((a, b) => a.deadline - b.deadline)[0];

const isEnding = (deal) => isCutShort(deal) && deal.ended_height === '0';

export const dealBadges = (deal) => h('span.badges', {},
  badge(statusOf(deal).tone, statusOf(deal).label),
  deal.set && badge('idle', 'Set'),
  isCutShort(deal) && badge('idle', isEnding(deal) ? 'Ending' : 'Ended early'),
  openChallenges(deal).length > 0 && badge('warn', 'Challenged'),
  openDemands(deal).length > 0 && badge('warn', 'Chunks demanded'),
  deal.auditor_dismissed && badge('idle', 'Auditor dismissed'));

const STANDINGS = [
  [{ ...STATUSES.DEAL_STATUS_FAILED, trouble: true }, (deal) => deal.status === 'DEAL_STATUS_FAILED'],
  [{ label: 'Challenged', tone: 'warn', trouble: true }, (deal) => openChallenges(deal).length > 0],
  [{ label: 'With chunks demanded', tone: 'warn', trouble: true }, (deal) => openDemands(deal).length > 0],
  [{ label: 'Without auditor', tone: 'warn', trouble: true }, (deal) => isActive(deal) && deal.auditor_dismissed],
  [{ label: 'Ending', tone: 'idle' }, isEnding],
  [STATUSES.DEAL_STATUS_ACTIVE, isActive],
  [STATUSES.DEAL_STATUS_PROPOSED, (deal) => deal.status === 'DEAL_STATUS_PROPOSED'],
  [{ label: 'Ended', tone: 'idle' }, () => true],
].map(([words, fits], urgency) => ({ ...words, fits, urgency }));

/** The one thing to know of a deal. The lowest urgency matters most. */
export const standing = (deal) => STANDINGS.find(({ fits }) => fits(deal));

export const progress = (deal) => svg('svg', { class: statusOf(deal).tone, 'aria-hidden': 'true' },
  svg('rect', { width: percent(deal.periods_settled / lastPeriod(deal)), height: '100%' }));

export function summary(deal, times) {
  const settled = `${number(deal.periods_settled)} of ${count(lastPeriod(deal), 'period')}`;
  const cut = isCutShort(deal) ? ` The owner ended it with period ${number(lastPeriod(deal))} of the ${number(deal.terms.periods)} agreed.` : '';
  switch (deal.status) {
    case 'DEAL_STATUS_PROPOSED':
      return `The fees are in escrow. The auditor may open the deal ${Number(deal.open_from) > times.now ? `from ${times.block(deal.open_from)} ` : ''}until ${times.block(deal.expiry)}.${cut}`;
    case 'DEAL_STATUS_EXPIRED':
      return `The auditor did not open the deal by ${times.block(deal.expiry)}, so the owner got the fees back.`;
    case 'DEAL_STATUS_ACTIVE':
      return `${settled} settled. ${nextStep(deal, times)}${cut}`;
    default:
      return `${statusOf(deal).label} at ${times.block(deal.ended_height)}, with ${settled} settled.${cut}`;
  }
}

function nextStep(deal, times) {
  const open = openDeadline(deal);
  if (open) {
    const duty = open.round ? `answer the challenge on round ${open.round}` : `hand over chunk ${number(open.chunk)} of a member`;
    return `The server must ${duty} by ${times.block(open.deadline)}.`;
  }
  const { start, due, closeBy } = runningPeriod(deal, times.now);
  if (due < deal.terms.rounds) return `Round ${due + 1} of ${deal.terms.rounds} is due at ${times.block(start + (due + 1) * deal.terms.interval)}.`;
  return deal.auditor_dismissed ? 'The chain is about to challenge the last round.' : `The auditor must close the period by ${times.block(closeBy)}.`;
}
