// The changes that can still be read, newest first.

import { get } from '../api.js';
import { h } from '../dashboard/js/dom.js';
import { count } from '../dashboard/js/format.js';
import { heading, notice } from '../dashboard/js/parts.js';
import { link } from '../dashboard/js/route.js';
import { changeBadges, changeCounts, moment, pager, rows, sentence } from '../pieces.js';

export const changes = {
  title: 'Changes',
  section: 'changes',
  load: async (query) => ({ ...await get('changes', query), query }),
  wayOut: () => h('p', {}, h('a', { href: link('changes') }, 'Go to the newest changes')),
  draw(_, { history, total, changes: list, next, query }) {
    if (!history) return [heading('Changes'), notice('This vault keeps no history', sentence('It has format 1, in which a write replaces the old version for good. `cumulusd vault upgrade` turns history on.'))];
    if (total === 0) return [heading('Changes'), notice('There are no changes yet', 'Each write of a command is one, and so is each sealing of what came over S3.')];
    return [
      heading('Changes', h('span.aside.muted', {}, `${count(total, 'change')} can be read`)),
      h('section.card', { 'data-key': 'changes' }, rows('Changes', COLUMNS, list, ({ id }) => id), pager('changes', query, next, ['Newest', 'Older'])),
    ];
  },
};

const COLUMNS = [
  { name: 'Change', style: 'main', cell: (change) => [h('a.lead', { href: link('change', { id: change.id }) }, moment(change.time, { seconds: true })), ' ', changeBadges(change), h('div.mono.detail', {}, change.id)] },
  { name: 'Paths', style: 'fit', cell: changeCounts },
  { name: 'Files', style: 'fit number', cell: ({ id }) => h('a', { href: link('files', { at: id }) }, 'Browse') },
];
