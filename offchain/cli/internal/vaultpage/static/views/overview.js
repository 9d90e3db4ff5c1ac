// The first screen: whether the data is safe, what to do if not, and the facts behind that.

import { h } from '../dashboard/js/dom.js';
import { bytes, count, number, range } from '../dashboard/js/format.js';
import { badge, card } from '../dashboard/js/parts.js';
import { icon, moment, name, outdatedNote, relative, rows, sentence, tile } from '../pieces.js';
import { coinsTile } from './spending.js';

export const overview = {
  title: 'Overview',
  section: '',
  draw: (state) => [verdict(state), state.vault && details(state, state.vault)],
};

function verdict({ verdict: { tone, title, text }, advice, checking, vault }) {
  return h('section.card.verdict', { class: tone, 'data-key': 'verdict' },
    h('div.answer', {},
      icon(tone),
      h('div', { role: 'status' }, h('h1', { tabindex: -1 }, title), h('p', {}, sentence(text))),
      h('div.check', {},
        h('button.button', { id: 'check', type: 'button', 'aria-disabled': checking && 'true' }, checking ? 'Checking…' : 'Check now'),
        vault && h('span.detail', {}, 'Checked at ', moment(vault.checked, { seconds: true })))),
    advice.length > 0 && h('div.advice', {}, h('h2', {}, 'What to do'),
      h('ul', {}, advice.map((line) => h('li', {}, sentence(line[0].toUpperCase() + line.slice(1) + (line.endsWith('.') ? '' : '.')))))));
}

const details = (state, vault) => [
  outdatedNote(vault),
  h('dl.tiles.figures', { 'data-key': 'figures' }, marginTile(vault), !state.steward && stagedTile(vault), paidTile(vault), coinsTile(vault.money)),
  card('Servers', h('span.detail', {}, `${bytes(vault.size)} in ${count(vault.volumes, 'volume')}`), rows('Servers', SERVER_COLUMNS, vault.servers, ({ account }) => account)),
  vault.lost_count > 0 && lostFiles(vault),
  h('p.detail', { 'data-key': 'account' }, 'Vault ', h('span.mono', {}, state.account), state.steward && '. This is a steward’s home, which keeps the vault and cannot read its files.'),
];

function marginTile({ k, n, margin, volumes }) {
  if (volumes === 0) return tile('Margin', 'Nothing stored', `Any ${k} of ${n} servers will be enough`);
  const tone = margin < 1 ? 'bad' : margin < n - k ? 'warn' : 'good';
  const pips = h('span.pips', { class: tone, 'aria-hidden': 'true' }, range(1, n).map((i) => h('i', { class: i <= k + margin && 'full' })));
  return tile('Margin', margin < 1 ? 'None' : count(margin, 'server'), [pips, `Any ${k} of ${n} are enough`], tone !== 'good' && tone);
}

const stagedTile = ({ staged }) => (staged
  ? tile('Only on this machine', bytes(staged.bytes), [`${count(staged.paths, 'path')}, staged since `, moment(staged.since)], 'warn')
  : tile('Only on this machine', 'Nothing', 'No write waits to be sealed'));

function paidTile({ paid_until: until }) {
  if (!until) return tile('Paid until', 'No deals yet', 'Fees are paid in advance');
  const ended = new Date(until) <= Date.now();
  return tile('Paid until', moment(until), ended ? 'A share has no running deal' : `That is ${relative(until)}. Upkeep renews the deals while coins last`, ended && 'bad');
}

const lostFiles = ({ lost, lost_count: total }) => card('Files that cannot be read', h('span.detail', {}, count(total, 'file')),
  h('ul.lost', {}, lost.map((path) => h('li', {}, name(path)))),
  total > lost.length && h('p.note', {}, sentence(`And ${number(total - lost.length)} more, which \`cumulusd vault status --output json\` lists.`)));

const SERVER_COLUMNS = [
  { name: 'Server', style: 'main', cell: (s) => [h('strong', {}, s.endpoint ? name(s.endpoint) : 'Not registered'), h('div.mono.detail', {}, s.account), s.trouble && h('div.reason', {}, name(s.trouble))] },
  { name: 'State', style: 'fit', cell: (s) => badge(s.tone, s.state) },
  { name: 'Shares', style: 'fit number', cell: (s) => (s.shares === 0 ? h('span.muted', {}, 'No shares') : [count(s.shares, 'share'), s.troubled > 0 && s.troubled < s.shares && `, ${s.troubled} affected`]) },
  { name: 'Size', style: 'fit number', cell: (s) => s.shares > 0 && bytes(s.size) },
];
