// Remembers how far each entry of the browser's history was scrolled. The browser cannot restore
// that itself, because a page has no content until the node has answered.

history.scrollRestoration = 'manual';

/** Returns the name of the current entry, which a reload keeps. */
export function currentEntry() {
  if (!history.state?.entry) history.replaceState({ entry: `scroll ${Math.random()}` }, '');
  return history.state.entry;
}

export function saveScroll(entry) {
  try {
    if (entry) sessionStorage.setItem(entry, scrollY);
  } catch {
    // The reader has turned storage off.
  }
}

/** Returns whether the entry had a position to go back to. */
export function restoreScroll(entry) {
  try {
    const saved = entry && sessionStorage.getItem(entry);
    if (saved) scrollTo(0, Number(saved));
    return Boolean(saved);
  } catch {
    return false;
  }
}
