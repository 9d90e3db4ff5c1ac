// What surrounds every page: the current section, the chain's height, and word of trouble.

import { Outage } from './api.js';
import { h, patch } from './dom.js';
import { number } from './format.js';
import { link } from './route.js';

const STALL_MS = 60_000;

let last; // the newest height, and when it was first seen

export function showSection(path) {
  for (const anchor of document.querySelectorAll('header nav a')) {
    anchor.ariaCurrent = anchor.hash === link(path.split('/')[0]) ? 'page' : null;
  }
}

export function showChain({ height, hasApiPage }, paused) {
  document.getElementById('api').hidden = !hasApiPage;
  showState(paused ? 'Paused' : 'Live');
  if (height !== last?.height) last = { height, since: Date.now() };
  patch(document.getElementById('height'), [h('span', {}, 'Block ', h('b', {}, number(height)))]);
  warn(Date.now() - last.since > STALL_MS && 'No new block for a minute: the chain has halted, or this node is cut off. Deadlines are heights, so a halt costs nobody anything.');
}

export function showTrouble(error) {
  showState('Offline');
  const cause = error instanceof Outage ? error.message : `The node's answer cannot be shown: ${error.message}.`;
  warn(`${cause} ${last ? `The last block seen is ${number(last.height)}. ` : ''}Trying again.`);
}

function showState(state) {
  const button = document.getElementById('live');
  button.dataset.state = state;
  patch(button, [new Text(state)]);
}

function warn(text) {
  patch(document.getElementById('trouble'), text ? [h('p', {}, text)] : []);
}
