// The node's REST API. Amounts and ids arrive as decimal strings.

const TIMEOUT_MS = 15_000;
const MAX_PAGE_SIZE = 1000; // the node's limit
/** Reading thousands of entries at every block would keep the node busy. This is the pause after each. */
const PAUSE_MS = 3;

/** The node understood a request and refused it: asking again will not help. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** The node gave no usable answer. */
export class Outage extends Error {}

async function get(path, query = {}) {
  const url = new URL(`../${path}`, location.href);
  url.search = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  let response, body;
  try {
    response = await fetch(url, { cache: 'no-store', signal: AbortSignal.timeout(TIMEOUT_MS) });
    body = await response.json();
  } catch (cause) {
    throw new Outage('The node does not answer.', { cause });
  }
  if (response.ok) return body;
  const message = String(body.message).replace(/rpc error: code = \w+ desc = |: (key not found|invalid request)$/g, '');
  throw response.status < 500 ? new Refusal(message, response.status) : new Outage(`The node reports an error: ${message}.`);
}

/** Reads a path under /cumulus/audit/v1. Empty query values are left out. */
export const audit = (path, query) => get(`cumulus/audit/v1/${path}`, query);

/** Reads what stays the same while a node runs. */
export async function identify() {
  const [{ params }, node, hasApiPage] = await Promise.all([
    audit('params'),
    get('cosmos/base/tendermint/v1beta1/node_info'),
    fetch('../swagger/', { method: 'HEAD', signal: AbortSignal.timeout(TIMEOUT_MS) }).then(({ ok }) => ok, () => false),
  ]);
  return { denom: params.denom, id: node.default_node_info.network, hasApiPage };
}

/** Resolves to the time of a block, or to null if the node does not hold it. */
export async function blockTime(height) {
  try {
    const { sdk_block: block } = await get(`cosmos/base/tendermint/v1beta1/blocks/${height}`);
    return block ? new Date(block.header.time) : null;
  } catch (error) {
    if (error.cause) throw error; // no answer, where a pruned block gets an error
    return null;
  }
}

/** Resolves to the Refusal instead of throwing it, for a page that can show one in place. */
export const orRefusal = (request) => request.catch((error) => {
  if (error instanceof Refusal) return error;
  throw error;
});

/**
 * Reads the page of a list that starts at key, with the keys of its neighbours: '' for the first
 * page and undefined for none. The previous page starts one page away in the other direction, so
 * a link needs no history.
 */
export async function readPage(path, filter, { key, size, reverse }) {
  const read = (backwards) => audit(path, {
    ...filter, 'pagination.key': key, 'pagination.limit': size, 'pagination.reverse': backwards,
  });
  const [page, before] = await Promise.all([read(reverse), key && read(!reverse)]);
  return {
    items: page[path.split('/').at(-1)],
    next: page.pagination?.next_key ?? undefined,
    previous: key ? before.pagination?.next_key ?? '' : undefined,
  };
}

/** Reads a list from its start, up to about most entries. more says whether it goes on. */
export async function readAll(path, filter, most) {
  const items = [];
  let key;
  do {
    const page = await audit(path, { ...filter, 'pagination.key': key, 'pagination.limit': MAX_PAGE_SIZE });
    items.push(...page[path]);
    key = page.pagination?.next_key;
  } while (key && items.length < most);
  return { items, more: Boolean(key) };
}

/** Wraps a function that reads many items. Called again with the same arguments, it gives the last result until a pause has passed. */
export function throttled(read) {
  let last = {};
  return async (...args) => {
    if (last.name === String(args) && Date.now() < last.until) return last.result;
    const result = await read(...args);
    last = { name: String(args), result, until: Date.now() + PAUSE_MS * (result.items?.length ?? 0) };
    return result;
  };
}
