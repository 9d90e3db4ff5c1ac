// One folder, as it is now or as it was at a change, a page at a time.

import { get } from '../api.js';
import { h } from '../dashboard/js/dom.js';
import { bytes } from '../dashboard/js/format.js';
import { heading, notice } from '../dashboard/js/parts.js';
import { link } from '../dashboard/js/route.js';
import { changeBadges, icon, moment, name, pager, rows } from '../pieces.js';

export const files = {
  title: 'Files',
  section: 'files',
  load: async (query) => ({ ...await get('folder', query), query }),
  wayOut: ({ at, path }) => h('p', {}, h('a', { href: link('files', { at: path && at }) }, path ? 'Go to the top folder' : 'Go to the current files')),
  draw: (_, { at, trail, entries, next, incomplete, query }) => [
    heading('Files', h('span.aside.muted', {}, 'A click on a file downloads it')),
    at && h('p.past.active', { 'data-key': 'past' },
      h('span', {}, 'As they were on ', h('a', { href: link('change', { id: at.id }) }, moment(at.time, { seconds: true })), ' ', changeBadges(at)),
      h('a', { href: link('files', { path: query.path }) }, 'Show the current files')),
    incomplete && h('p.caveat', { 'data-key': 'incomplete' }, 'A volume cannot be read, so files may be missing here, or older than they should be.'),
    h('section.card', { 'data-key': 'folder', 'aria-label': 'Folder' },
      h('div.card-head', {}, crumbs(trail, query), search(query)),
      entries.length > 0 ? rows('Files', columns(query), entries, ({ key }) => key) : nothing(query),
      pager('files', query, next)),
  ],
};

const crumbs = (trail, { at }) => h('nav.crumbs', { 'aria-label': 'Folders above' },
  [{ key: '' }, ...trail].map((folder, i) => h('a', { href: link('files', { at, path: folder.key }), 'aria-current': i === trail.length && 'location' }, i === 0 ? 'Vault' : name(folder.name))));

const search = ({ prefix }) => h('form.find', { role: 'search' },
  h('input', { name: 'prefix', type: 'search', value: prefix ?? '', placeholder: 'Names that start with…', 'aria-label': 'Names that start with', autocomplete: 'off', autocapitalize: 'none', spellcheck: 'false' }),
  h('button.button', {}, 'Find'));

function nothing({ prefix, path, from }) {
  if (prefix) return notice('No name starts with that', 'Capital letters count.');
  return notice(from ? 'There is nothing more' : path ? 'This folder is empty' : 'There are no files');
}

const columns = ({ at }) => [
  { name: 'Name', style: 'main', cell: (entry) => entryLink(entry, at) },
  { name: 'Size', style: 'fit number muted', cell: ({ kind, size }) => (kind === 'file' ? bytes(size) : kind) },
  { name: 'Modified', style: 'fit number muted', cell: ({ modified }) => modified && moment(modified) },
];

/** A folder opens and a file downloads. Anything else only has its name. */
export function entryLink(entry, at) {
  const label = [icon(entry.kind), h('span', {}, name(entry.name), entry.target && h('span.muted', {}, ' → ', name(entry.target)))];
  if (entry.kind === 'folder') return h('a.entry.folder', { href: link('files', { at, path: entry.key }) }, label);
  return entry.download ? h('a.entry', { href: entry.download, title: 'Download' }, label) : h('span.entry', {}, label);
}
