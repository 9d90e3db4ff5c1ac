// Keeps the overview of the vault up to date, and draws the view that the address names.

import { get, Gone } from './api.js';
import { h, patch } from './dashboard/js/dom.js';
import { heading, notice } from './dashboard/js/parts.js';
import { currentRoute, link } from './dashboard/js/route.js';
import { currentEntry, restoreScroll, saveScroll } from './dashboard/js/scroll.js';
import { change } from './views/change.js';
import { changes } from './views/changes.js';
import { files } from './views/files.js';
import { overview } from './views/overview.js';
import { spending } from './views/spending.js';

// A view is {title, section, load(query), draw(state, loaded, query)}. One without load needs only the overview.
const VIEWS = { '': overview, spending, changes, change, files };
const SECTIONS = ['', 'spending', 'changes', 'files'];
const POLL = 3000;
const POLL_WHILE_CHECKING = 500;

const main = document.querySelector('main');

/** The last answer about the vault, and why there is no newer one. */
let state;
let trouble;
/** The view that is shown: {view, query, entry, loaded, error}. */
let shown;
let timer;

const UNKNOWN = { tone: 'idle', title: 'The state of the vault is not known', text: 'This page has lost contact with Cumulus.' };

async function poll(check) {
  clearTimeout(timer);
  try {
    state = await get('overview', { check });
    if (trouble && shown.error) load(shown);
    trouble = undefined;
  } catch (error) {
    trouble = error.message;
    state &&= { ...state, verdict: UNKNOWN, advice: [], checking: false, vault: state.vault && { ...state.vault, outdated: true } };
  }
  draw();
  clearTimeout(timer);
  if (!document.hidden) timer = setTimeout(poll, state?.checking ? POLL_WHILE_CHECKING : POLL);
}

async function load(page) {
  try {
    [page.loaded, page.error] = [await page.view.load(page.query), undefined];
  } catch (error) {
    page.error = error;
    if (error instanceof Gone) trouble = error.message;
  }
  draw();
}

function content({ view, query, loaded, error }) {
  if (error) return [heading(view.title), h('div.notice', { role: 'alert' }, h('strong', {}, 'This cannot be shown'), h('p', {}, error.message), view.wayOut?.(query))];
  if (!state || (view.load && !loaded)) return [heading(view.title), notice(trouble ? 'Waiting for Cumulus' : 'Loading…')];
  return view.draw(state, loaded, query);
}

function draw() {
  const sections = SECTIONS.filter((name) => !VIEWS[name].load || state?.steward === false);
  patch(document.querySelector('header nav'), sections.map((name) =>
    h('a', { href: link(name), 'aria-current': name === shown.view.section && 'page' }, VIEWS[name].title)));
  patch(document.getElementById('state'), state ? [
    state.steward && h('span.badge.idle', {}, 'Steward'),
    h('a.light', { href: link(''), class: state.verdict.tone }, { good: 'Safe', warn: 'Attention', bad: 'Danger', idle: state.checking ? 'Checking' : 'Overview' }[state.verdict.tone]),
  ].filter(Boolean) : []);
  patch(document.getElementById('trouble'), trouble ? [h('p', {}, trouble)] : []);
  patch(main, content(shown).flat(Infinity).filter(Boolean));
  document.title = `${shown.view === overview && state ? state.verdict.title : shown.view.title} · Cumulus vault`;
}

async function navigate(moved) {
  const { path: name, query } = currentRoute();
  const page = { view: Object.hasOwn(VIEWS, name) ? VIEWS[name] : overview, query, entry: currentEntry() };
  saveScroll(shown?.entry);
  const typing = document.activeElement?.closest('form');
  // Within one view, the old rows stay until the new ones are there.
  if (shown?.view === page.view && shown.loaded) page.loaded = shown.loaded;
  shown = page;
  if (!page.loaded) draw();
  main.setAttribute('aria-busy', 'true');
  await Promise.all([page.view.load && load(page), !moved && poll()]);
  if (shown !== page) return;
  main.removeAttribute('aria-busy');
  if (typing) return;
  for (const form of main.querySelectorAll('form')) form.reset();
  if (!restoreScroll(page.entry)) scrollTo(0, 0);
  if (moved) main.querySelector('h1').focus({ preventScroll: true });
}

main.addEventListener('click', ({ target }) => target.closest('#check') && poll('now'));
main.addEventListener('submit', (event) => {
  event.preventDefault();
  location.hash = link(shown.view.section, { ...shown.query, from: '', ...Object.fromEntries(new FormData(event.target)) });
});
document.getElementById('skip').addEventListener('click', () => main.focus());
document.addEventListener('visibilitychange', () => !document.hidden && poll());
addEventListener('hashchange', () => navigate(true));
addEventListener('pagehide', () => saveScroll(shown.entry));
navigate(false);
