// The pieces that the vault's views share, beside those of the dashboard.

import { h, svg } from './dashboard/js/dom.js';
import { count, dateTime } from './dashboard/js/format.js';
import { badge, coins, step } from './dashboard/js/parts.js';
import { link } from './dashboard/js/route.js';

const ICONS = {
  good: 'M6 12.5l4 4 8-9',
  warn: 'M12 6v7.5M12 17.8v.2',
  bad: 'M7 7l10 10M17 7L7 17',
  idle: 'M6.5 12h.01M12 12h.01M17.5 12h.01',
  folder: 'M3 6.5a1.5 1.5 0 0 1 1.5-1.5h4.5l2 2.5h8.5a1.5 1.5 0 0 1 1.5 1.5v9a1.5 1.5 0 0 1-1.5 1.5h-15a1.5 1.5 0 0 1-1.5-1.5z',
  file: 'M6 3.5h8l4.5 4.5v12.5h-12.5zM14 3.5v4.5h4.5',
  other: 'M5 19v-3a6 6 0 0 1 6-6h8M15 6l4 4-4 4',
};

export const icon = (name) => svg('svg.icon', { viewBox: '0 0 24 24', 'aria-hidden': 'true' }, svg('path', { d: ICONS[name] ?? ICONS.other }));

/** A sentence in which the commands in backquotes are set as code. */
export const sentence = (text) => text.split(/`(cumulusd [^`]*)`/).map((part, i) => (i % 2 ? h('code', {}, part) : part));

/** A name from the vault. It keeps its spaces, and its direction does not reach the text around it. */
export const name = (text) => (text ? h('bdi.name', {}, text) : h('i.muted', {}, 'no name'));

export const moment = (time, options) => h('time', { datetime: time }, dateTime(new Date(time), options));

/** How far a time is from now, in its largest sensible unit: "in 11 months", "5 seconds ago". */
export function relative(time) {
  const seconds = (new Date(time) - Date.now()) / 1000;
  const units = [['year', 31_557_600], ['month', 2_629_800], ['day', 86_400], ['hour', 3600], ['minute', 60]];
  const [unit, length] = units.find(([, size]) => Math.abs(seconds) >= 2 * size) ?? ['second', 1];
  return new Intl.RelativeTimeFormat('en', { numeric: 'auto' }).format(Math.trunc(seconds / length), unit);
}

/** One coin, or a list of them, which is 0 of the given denomination if it is empty. */
export function amount(value, denom) {
  const list = [value ?? []].flat();
  return list.length === 0 ? coins(0, denom) : list.map((coin, i) => [i > 0 && ' + ', coins(coin.amount, coin.denom)]);
}

/** A large figure with its name and a line of detail. */
export const tile = (label, value, detail, tone) => h('div', { 'data-key': label, class: tone },
  h('dt', {}, label), h('dd', {}, value), h('dd.detail', {}, detail));

/** Columns are {name, cell(item), style}. */
export const rows = (label, columns, items, keyOf) => h('table.rows', { 'aria-label': label },
  h('thead', {}, h('tr', {}, columns.map((column) => h('th', { scope: 'col', class: column.style }, column.name)))),
  h('tbody', {}, items.map((item) => h('tr', { 'data-key': keyOf(item) }, columns.map((column) => h('td', { class: column.style }, column.cell(item)))))));

export const pager = (view, query, next, [first, further] = ['First page', 'Next page']) => (query.from || next) && h('nav.pager', { 'aria-label': 'Pages' },
  step(first, Boolean(query.from) && link(view, { ...query, from: '' })), step(further, Boolean(next) && link(view, { ...query, from: next })));

export const changeBadges = (change) => h('span.badges', {},
  change.snapshots?.map((snapshot) => badge('active', name(snapshot))),
  change.partial && h('span.badge.warn', { title: 'The write was cut short, so it may hold only a part of what was meant.' }, 'Partial'));

export const changeCounts = ({ added, changed, removed }) =>
  [[added, 'added'], [changed, 'changed'], [removed, 'removed']].filter(([number]) => number > 0)
    .map(([number, verb], i) => `${i === 0 ? count(number, 'path') : number.toLocaleString('en-US')} ${verb}`).join(', ') || 'No path changed';

export const outdatedNote = (vault) => vault.outdated && h('p.caveat', { 'data-key': 'outdated' }, 'What follows is from the last check that succeeded, ', relative(vault.checked), '.');
