// One figure by which to compare providers, whose prices have three parts.

const DAYS = 30;
const ROUNDS_A_DAY = 24n;
const GIB_IN_TIB = 1024n;
const DAY_MS = 86_400_000;

export const PRICE_BASIS = `Prices are for a TiB stored for ${DAYS} days in one deal, with a period a day and a round an hour, at the chain's pace.`;

/** What a TiB costs for a month, if a block takes so many milliseconds. */
export function monthlyPrice({ per_period, per_round, per_gib_block }, pace) {
  const blocksADay = BigInt(Math.round(DAY_MS / pace));
  return BigInt(DAYS) * (BigInt(per_period) + ROUNDS_A_DAY * BigInt(per_round) + GIB_IN_TIB * blocksADay * BigInt(per_gib_block));
}

/** Rounds to three digits, because the pace is an estimate. */
export function roughly(amount) {
  const unit = 10n ** BigInt(Math.max(String(amount).length - 3, 0));
  return (amount + unit / 2n) / unit * unit;
}
