// The pieces that pages share.

import { h } from './dom.js';
import { number, shortAddress } from './format.js';
import { accountLink, link } from './route.js';

export const heading = (title, ...extra) => h('div.heading', { 'data-key': 'heading' }, h('h1', { tabindex: -1 }, title), extra);

export const card = (title, aside, ...content) => h('section.card', { 'data-key': title, 'aria-label': title },
  h('div.card-head', {}, h('h2', {}, title), aside), content);

export const badge = (tone, text) => h('span.badge', { class: tone }, text);

export const coins = (amount, denom) => h('span.coins', {}, number(amount), ' ', h('small', {}, denom));

export const account = (address, text = shortAddress(address)) =>
  h('a.mono', { href: accountLink(address), title: address }, text);

export const notice = (title, ...detail) => h('div.notice', { 'data-key': 'notice' }, h('strong', {}, title), h('p', {}, detail));

/** Stands in for a list that the node refuses to read. */
export const badLink = (wayOut) => notice('The node refuses this filter or page', 'The link may be mistyped or cut short.', h('br'), wayOut);

/** A list of [name, value] pairs; those with no value are left out. */
export const facts = (style, pairs) => h('dl', { class: style },
  pairs.filter(([, value]) => value).map(([name, value]) => h('div', { 'data-key': name }, h('dt', {}, name), h('dd', {}, value))));

/** Columns are {name, cell(item), style}. The first one names its row. */
export const table = (label, columns, items, keyOf) => h('table', { 'aria-label': label },
  h('thead', {}, h('tr', {}, columns.map(({ name, style }) => h('th', { scope: 'col', class: style }, name)))),
  h('tbody', {}, items.map((item) => h('tr', { 'data-key': keyOf(item) }, columns.map(({ name, cell, style }, i) =>
    h(i === 0 ? 'th' : 'td', { scope: i === 0 && 'row', class: style, 'data-label': name }, cell(item)))))));

/** A link that stays in place, and keeps the focus, when it has nowhere to lead. */
export const step = (text, href) =>
  h('a.button', { href, 'data-key': text, role: !href && 'link', 'aria-disabled': !href && 'true', tabindex: !href && -1 }, text);

export function pager({ path, query }, { previous, next }) {
  const to = (key) => key !== undefined && link(path, { ...query, key });
  return (query.key || next) && h('nav.pager', { 'aria-label': 'Pages' },
    step('First', query.key ? to('') : false), step('Previous', to(previous)), step('Next', to(next)));
}

/** A form whose fields become the query of the current page. */
export const filters = (...fields) => h('form.filters', { 'aria-label': 'Filters' }, fields);

/** Options are [value, text] pairs. */
export const choice = (label, name, chosen, options) => h('label', {}, h('span', {}, label),
  h('select', { name }, options.map(([value, text]) => h('option', { value, selected: value === chosen }, text))));
