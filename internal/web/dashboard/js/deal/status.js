// How a deal stands, at a glance and in a sentence.

import { h, svg } from '../dom.js';
import { count, number, percent } from '../format.js';
import { badge } from '../parts.js';
import { STATUSES } from '../words.js';
import { isActive, runningPeriod } from './periods.js';

const statusOf = (deal) => STATUSES[deal.status] ?? { label: deal.status, tone: 'idle' };

const openChallenges = (deal) => (isActive(deal) ? deal.challenges.filter((c) => c.answered_height === '0') : []);

export const dealBadges = (deal) => h('span.badges', {},
  badge(statusOf(deal).tone, statusOf(deal).label),
  openChallenges(deal).length > 0 && badge('warn', 'Challenged'),
  deal.auditor_dismissed && badge('idle', 'Auditor dismissed'));

export const progress = (deal) => svg('svg', { class: statusOf(deal).tone, 'aria-hidden': 'true' },
  svg('rect', { width: percent(deal.periods_settled / deal.terms.periods), height: '100%' }));

export function summary(deal, now) {
  const settled = `${number(deal.periods_settled)} of ${count(deal.terms.periods, 'period')}`;
  switch (deal.status) {
    case 'DEAL_STATUS_PROPOSED':
      return `The fees are in escrow. The auditor may open the deal ${Number(deal.open_from) > now ? `from block ${number(deal.open_from)} ` : ''}until block ${number(deal.expiry)}.`;
    case 'DEAL_STATUS_EXPIRED':
      return `The auditor did not open the deal by block ${number(deal.expiry)}, so the owner got the fees back.`;
    case 'DEAL_STATUS_ACTIVE':
      return `${settled} settled. ${nextStep(deal, now)}`;
    default:
      return `${statusOf(deal).label} at block ${number(deal.ended_height)}, with ${settled} settled.`;
  }
}

function nextStep(deal, now) {
  const at = (height) => `block ${number(height)}${height > now ? `, in ${count(height - now, 'block')}` : ''}`;
  const [challenge] = openChallenges(deal);
  if (challenge) return `The server must answer the challenge on round ${challenge.round} by ${at(Number(challenge.deadline))}.`;
  const { start, due, closeBy } = runningPeriod(deal, now);
  if (due < deal.terms.rounds) return `Round ${due + 1} of ${deal.terms.rounds} is due at ${at(start + (due + 1) * deal.terms.interval)}.`;
  return deal.auditor_dismissed ? 'The chain is about to challenge the last round.' : `The auditor must close the period by ${at(closeBy)}.`;
}
