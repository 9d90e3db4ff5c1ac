// The API's enums in plain words. A value that is not listed is shown as it came.

import { bytes } from './format.js';

export const STATUSES = {
  DEAL_STATUS_PROPOSED: { label: 'Proposed', tone: 'idle' },
  DEAL_STATUS_ACTIVE: { label: 'Active', tone: 'active' },
  DEAL_STATUS_COMPLETED: { label: 'Completed', tone: 'good' },
  DEAL_STATUS_FAILED: { label: 'Failed', tone: 'bad' },
  DEAL_STATUS_EXPIRED: { label: 'Expired', tone: 'idle' },
};

const SUITES = {
  SUITE_BLS12_381: { name: 'bls12-381', sectorBytes: 31, tagBytes: 48 },
  SUITE_BLS12_381_SUCCINCT: { name: 'succinct', sectorBytes: 31, tagBytes: 192 },
  SUITE_TYPE_A: { name: 'type-a', sectorBytes: 19, tagBytes: 128 },
};

const FAULTS = {
  FAULT_INVALID_RESPONSE: (round) => `The server answered the challenge on round ${round} with a proof that fails.`,
  FAULT_NO_RESPONSE: (round) => `The server did not answer the challenge on round ${round} in time.`,
  FAULT_FALSE_COMPLAINT: (round) => `The server complained of the query for round ${round}, which was right.`,
  FAULT_FALSE_EVIDENCE: (round) => `The auditor objected to the proof of round ${round}, which verifies.`,
  FAULT_WRONG_QUERY: (round) => `The auditor signed a query for round ${round} with the wrong seed.`,
  FAULT_INVALID_CLOSE: () => 'The auditor closed the period with a proof that fails.',
  FAULT_NO_CLOSE: () => 'The auditor neither closed the period nor challenged its last round in time.',
  FAULT_NO_HAND_OVER: () => 'The server did not hand over a demanded chunk in time.',
};

/** PARTY_OWNER is "owner", and MODE_PLAIN is "plain". */
export const word = (value) => value.slice(value.lastIndexOf('_') + 1).toLowerCase();

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const suiteName = (suite) => SUITES[suite]?.name ?? suite;

export const fault = (ruling) => FAULTS[ruling.fault]?.(ruling.round) ?? ruling.fault;

/** The size of one of a deal's chunks with its tag, or undefined for an unknown suite. */
export function chunkBytes({ terms, file }) {
  const suite = SUITES[terms.suite];
  return suite && file.sectors * suite.sectorBytes + suite.tagBytes;
}

/** In a set, this counts the chunks of all members. */
export const storedChunks = ({ set, file }) => (set ? Number(set.current.chunks) + Number(set.joining.chunks) : Number(file.chunks));

export const storedBytes = (deal) => chunkBytes(deal) && storedChunks(deal) * chunkBytes(deal);

export const storedSize = (deal) => (storedBytes(deal) ? bytes(storedBytes(deal)) : 'unknown');
