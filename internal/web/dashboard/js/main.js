// Shows the page that the address names, and redraws it whenever the chain has a new block.

import { copy } from './address.js';
import { audit, identify, Outage, Refusal } from './api.js';
import { Clock } from './clock.js';
import { h, patch } from './dom.js';
import { showChain, showSection, showTrouble } from './frame.js';
import { heading, notice } from './parts.js';
import { currentRoute, link, searchLink } from './route.js';
import { currentEntry, restoreScroll, saveScroll } from './scroll.js';
import { accountView } from './views/account.js';
import { dealView } from './views/deal.js';
import { dealsView } from './views/deals.js';
import { overviewView } from './views/overview.js';
import { providersView } from './views/providers.js';

const POLL_MS = 1000;

const main = document.querySelector('main');

let identity; // of the chain; read again after an outage, when another may have taken its place
let shown = {}; // the address, route, entry in the history and height of what main holds
let turn = 0; // an answer to an earlier turn is dropped
let timer;
let paused = false;

/** A view resolves to a title and the children of main. */
function viewOf(path) {
  if (/^deals\/[^/]+$/.test(path)) return dealView;
  if (/^accounts\/./.test(path)) return accountView;
  return new Map([['', overviewView], ['deals', dealsView], ['providers', providersView]]).get(path) ?? unknownView;
}

const message = (title, ...detail) => ({ title, content: [heading(title), notice(...detail)] });

const unknownView = () => message('Page not found', 'The dashboard has no such page', h('a', { href: link('') }, 'Go to the overview'));

async function refresh() {
  clearTimeout(timer);
  const mine = ++turn;
  const address = location.hash;
  const route = currentRoute();
  const entry = currentEntry();
  try {
    identity ??= { ...await identify(), clock: new Clock() };
    const chain = { ...identity, ...await audit('totals') };
    const stale = address !== shown.address || chain.height !== shown.height;
    const page = stale && await viewOf(route.path)(route, chain);
    if (mine !== turn) return;
    if (page) show(page, { address, ...route, entry, height: chain.height });
    showChain(chain, paused);
  } catch (error) {
    if (mine !== turn) return;
    if (!(error instanceof Outage || error instanceof Refusal)) console.error(error);
    identity = undefined;
    shown.height = undefined;
    if (address !== shown.address) {
      show(message('Waiting for the node', 'Nothing to show yet', 'This page loads as soon as the node answers.'), { address, ...route });
    }
    showTrouble(error);
  }
  if ((!paused || !identity) && !document.hidden) timer = setTimeout(refresh, POLL_MS);
}

/** Only a change of address moves the focus or scrolls. */
function show({ title, content }, place) {
  const before = shown;
  shown = place;
  if (place.entry !== before.entry) saveScroll(before.entry);
  document.title = `${title} · Cumulus`;
  if (place.path !== before.path) main.replaceChildren();
  patch(main, content.flat().filter(Boolean));
  const restored = place.entry !== before.entry && restoreScroll(place.entry);
  if (place.address === before.address) return;

  showSection(place.path);
  for (const form of main.querySelectorAll('form')) form.reset();
  if (place.path === before.path) {
    const lists = [...main.querySelectorAll('.paged')]; // If there are several, data-by names the parameter that turns each.
    const paged = lists.find(({ dataset }) => place.query[dataset.by] !== before.query[dataset.by]) ?? lists[0];
    if (!restored && paged?.getBoundingClientRect().top < 0) paged.scrollIntoView();
  } else if (before.path !== undefined) {
    main.querySelector('h1').focus({ preventScroll: true });
    if (!restored) scrollTo(0, 0);
  }
}

function submit(event) {
  event.preventDefault();
  const form = event.target;
  const fields = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));
  if (form.id === 'search') {
    location.hash = searchLink(fields.text);
    form.reset();
  } else {
    location.hash = link(currentRoute().path, fields);
  }
}

function togglePause() {
  paused = !paused;
  refresh();
}

addEventListener('hashchange', refresh);
addEventListener('pagehide', () => saveScroll(shown.entry));
document.addEventListener('visibilitychange', refresh);
document.addEventListener('submit', submit);
main.addEventListener('change', ({ target }) => target.matches('select') && target.form.requestSubmit());
main.addEventListener('click', ({ target }) => target.matches('.copy') && copy(target));
document.getElementById('live').addEventListener('click', togglePause);
document.getElementById('skip').addEventListener('click', () => main.focus());
refresh();
