// A deal's periods in one shape, whether ended or running, with heights as numbers.

import { audit } from '../api.js';
import { clamp, range } from '../format.js';

/** How many periods the timeline draws at once. */
export const PERIODS_SHOWN = 5;

export const isActive = (deal) => deal.status === 'DEAL_STATUS_ACTIVE';

/** The period with which the deal completes. Ending the deal brings it forward. */
export const lastPeriod = (deal) => deal.last_period || deal.terms.periods;

/** Whether the owner has ended the deal before its time. */
export const isCutShort = (deal) => lastPeriod(deal) < deal.terms.periods;

/** The height of a running deal's last round, if it opens as soon as it may and every period settles at once. */
export function earliestEnd(deal, now) {
  const length = deal.terms.rounds * deal.terms.interval;
  if (deal.period === 0) return Math.max(now, Number(deal.open_from)) + lastPeriod(deal) * length;
  return Math.max(now, Number(deal.period_start) + length) + (lastPeriod(deal) - deal.period) * length;
}

/** reached is the height at which the period ended, or else the chain's. */
function period({ terms, rulings }, { number, state, start, reached, challenges, demanded }) {
  const lastRound = start + terms.rounds * terms.interval;
  return {
    number, state, start, reached, lastRound, demanded,
    closeBy: lastRound + terms.window,
    due: clamp(Math.floor((reached - start) / terms.interval), 0, terms.rounds),
    rulings: rulings.filter((ruling) => ruling.period === number),
    challenges: challenges.map((c) => ({
      round: c.round, challenger: c.challenger, height: Number(c.height), deadline: Number(c.deadline), answered: Number(c.answered_height),
    })),
  };
}

export const runningPeriod = (deal, now) =>
  period(deal, { number: deal.period, state: 'running', start: Number(deal.period_start), reached: now, challenges: deal.challenges, demanded: deal.set?.demanded });

const endedPeriod = (deal, { number, settled, start_height, end_height, challenges, demanded }) =>
  period(deal, { number, state: settled ? 'settled' : 'failed', start: Number(start_height), reached: Number(end_height), challenges, demanded });

/**
 * Reads the periods around the wanted one, or the latest if wanted is no period's number. One whose
 * record the chain has pruned has only its number and the state 'pruned'.
 */
export async function readPeriods(deal, wanted, now) {
  if (deal.period === 0) return [];
  const centre = wanted >= 1 ? Math.floor(wanted) : deal.period;
  const first = clamp(centre - Math.floor(PERIODS_SHOWN / 2), 1, Math.max(deal.period - PERIODS_SHOWN + 1, 1));
  const last = Math.min(first + PERIODS_SHOWN - 1, deal.period);
  const running = isActive(deal) && last === deal.period ? [runningPeriod(deal, now)] : [];
  const ended = range(first, last - running.length);
  const records = await readEnded(deal, first, ended.length);
  return [...ended.map((number) => {
    const record = records.find((other) => other.number === number);
    return record ? endedPeriod(deal, record) : { number, state: 'pruned' };
  }), ...running];
}

let cached = {}; // an ended period never changes

async function readEnded(deal, first, limit) {
  if (limit === 0) return [];
  const name = `${deal.receipt_hash} ${first} ${limit}`;
  if (cached.name === name) return cached.periods;
  // A period's page key is its number in 4 big-endian bytes. An offset would read all before it.
  const key = btoa(String.fromCharCode(...[24, 16, 8, 0].map((shift) => (first >>> shift) & 255)));
  const { periods } = await audit(`deals/${deal.id}/periods`, { 'pagination.key': key, 'pagination.limit': limit });
  if (periods.length === limit) cached = { name, periods };
  return periods;
}
