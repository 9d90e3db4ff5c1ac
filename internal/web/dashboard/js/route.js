// The whole state of the page is in its address: #/deals/7?period=3.

export function currentRoute() {
  const [, path, search] = location.hash.match(/^#?\/?([^?]*?)\/?(?:\?(.*))?$/);
  return { path: unescaped(path), query: Object.fromEntries(new URLSearchParams(search)) };
}

function unescaped(path) {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** The address of a page. Empty query values are left out. */
export function link(path, query = {}) {
  const search = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `#/${path}${search && `?${search}`}`;
}

export const accountLink = (address) => link(`accounts/${encodeURIComponent(address)}`);

/** Where the search box leads: "#1,024" is a deal, and anything else is taken for an address. */
export function searchLink(typed) {
  const text = typed.replace(/\p{Cf}/gu, '').trim().toWellFormed(); // Pasted text may hold invisible characters.
  const id = text.replace(/^\s*(deal)?\s*#?|[\s,]/gi, '');
  return /^\d+$/.test(id) ? link(`deals/${id}`) : accountLink(text);
}
