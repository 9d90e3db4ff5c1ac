// The whole state of the page is in its address: #/deals/7?period=3.

export function currentRoute() {
  const [, path, search] = location.hash.match(/^#?\/?([^?]*?)\/?(?:\?(.*))?$/);
  return { path, query: Object.fromEntries(new URLSearchParams(search)) };
}

/** The address of a page. Empty query values are left out. */
export function link(path, query = {}) {
  const search = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `#/${path}${search && `?${search}`}`;
}

/** Where the search box leads: "#1,024" is a deal, and anything else is taken for an address. */
export function searchLink(text) {
  const id = text.replace(/^\s*(deal)?\s*#?|[\s,]/gi, '');
  return /^\d+$/.test(id) ? link(`deals/${id}`) : link('deals', { party: text.trim() });
}
