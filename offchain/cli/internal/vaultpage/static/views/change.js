// The paths that one change added, changed or removed. A removed file downloads as it was just before.

import { get } from '../api.js';
import { h } from '../dashboard/js/dom.js';
import { bytes } from '../dashboard/js/format.js';
import { badge, card, heading, notice } from '../dashboard/js/parts.js';
import { link } from '../dashboard/js/route.js';
import { changeBadges, moment, pager, rows } from '../pieces.js';
import { changes } from './changes.js';
import { entryLink } from './files.js';

const TONES = { added: 'good', changed: 'active', removed: 'bad' };

export const change = {
  title: 'Change',
  section: 'changes',
  load: async (query) => ({ ...await get('change', query), query }),
  wayOut: changes.wayOut,
  draw: (_, { change: shown, compared, paths, next, query }) => [
    heading(['Change of ', moment(shown.time, { seconds: true })], changeBadges(shown), h('a.button.aside', { href: link('files', { at: shown.id }) }, 'Browse the files as they were')),
    h('p.summary', {}, 'Commands read the vault as it was then with ', h('code', {}, `--at ${shown.id}`)),
    card(compared ? 'What differs from the change before it' : 'All its paths, since no earlier change is kept', false,
      paths.length > 0 ? rows('Paths', COLUMNS, paths, ({ key }) => key) : notice('No path differs'),
      pager('change', query, next)),
  ],
};

const COLUMNS = [
  { name: 'Path', style: 'main', cell: (path) => entryLink(path, path.at) },
  { name: 'What happened', style: 'fit', cell: ({ fate }) => badge(TONES[fate], fate[0].toUpperCase() + fate.slice(1)) },
  { name: 'Size', style: 'fit number muted', cell: ({ kind, size }) => (kind === 'file' ? bytes(size) : kind) },
  { name: 'Earlier version', style: 'fit number', cell: ({ earlier }) => earlier && h('a', { href: earlier }, 'Download the old one') },
];
