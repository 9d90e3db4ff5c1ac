// The timeline's symbols. Each kind has its own shape, so none relies on colour.

import { svg } from '../dom.js';

const path = (d) => svg('path', { d });

const SHAPES = {
  due: () => svg('rect', { x: -1.5, y: -6, width: 3, height: 12, rx: 1.5 }),
  challenge: () => path('M0-6 6.5 5h-13z'),
  answer: () => svg('circle', { r: 4.5 }),
  deadline: () => path('M-4-6H1V6H-4'),
  settled: () => [svg('circle', { r: 8 }), path('m-3.5 0 2.5 2.5 4.5-5')],
  ruling: () => [svg('rect', { x: -6.5, y: -6.5, width: 13, height: 13, rx: 2, transform: 'rotate(45)' }), path('M0-3.5v4M0 3.5v.01')],
};

/** Centres a symbol on x, which may be a percentage, and y. */
export const mark = (kind, x, y, title) => svg('svg.mark', { class: kind, x, y }, title && svg('title', {}, title), SHAPES[kind]());
