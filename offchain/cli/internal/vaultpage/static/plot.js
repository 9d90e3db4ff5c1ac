// A plot of one value over time. The lines stretch with the page, and the labels are text beside them, so both suit any width.

import { h, svg } from './dashboard/js/dom.js';
import { dateTime } from './dashboard/js/format.js';

const [WIDTH, HEIGHT] = [1000, 200];

/** The least round number that is not below value. unit is 1000 or 1024. */
function ceiling(value, unit) {
  const scale = unit ** Math.floor(Math.log(Math.max(value, 1)) / Math.log(unit));
  return scale * [2, 4, 6, 8, 10, 20, 40, 60, 80, 100, 200, 400, 600, 800, unit].find((round, i) => i === 14 || round * scale >= value);
}

/** Points are {time, value}, oldest first. A value that jumps, as a size does, is drawn in steps. */
export function plot({ label, points, unit, short, exact, steps }) {
  const [first, last] = [points[0], points.at(-1)];
  const top = ceiling(Math.max(...points.map(({ value }) => Number(value))), unit);
  const x = ({ time }) => ((WIDTH * (time - first.time)) / (last.time - first.time)).toFixed(1);
  const y = ({ value }) => (HEIGHT - (HEIGHT * Number(value)) / top).toFixed(1);
  const line = points.map((point, i) => (i === 0 ? `M${x(point)} ${y(point)}` : steps ? `H${x(point)}V${y(point)}` : `L${x(point)} ${y(point)}`)).join('');
  const when = (time) => dateTime(time, { seconds: last.time - first.time < 600_000 });
  const describe = (point) => `${exact(point.value)} on ${when(point.time)}`;
  const edge = (i) => (i === 0 ? 0 : i === points.length ? WIDTH : (Number(x(points[i - 1])) + Number(x(points[i]))) / 2);
  return h('div.plot', { role: 'img', 'aria-label': `${label}: from ${describe(first)} to ${describe(last)}` },
    h('div.values', {}, [top, top / 2, 0].map((value) => h('span', {}, short(value)))),
    svg('svg', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none' },
      svg('path.grid', { d: [0, HEIGHT / 2, HEIGHT].map((level) => `M0 ${level}H${WIDTH}`).join('') }),
      svg('path.area', { d: `${line}V${HEIGHT}H0z` }),
      svg('path.line', { d: line }),
      points.map((point, i) => svg('g', {}, svg('title', {}, describe(point)),
        svg('rect', { x: edge(i), width: edge(i + 1) - edge(i), height: HEIGHT }), svg('path.dot', { d: `M${x(point)} ${y(point)}h0` })))),
    h('div.times', {}, [first, last].map(({ time }) => h('span', {}, when(time)))));
}
