// A ladder on a true time axis, and the voice under it.
import { h, pressable, s } from './dom.js';

const [AXIS, TOP, LABELS, LINE] = [58, 14, 215, 15];

/** @type {Record<string, string>} */
const moments = { link_down: 'link down', warning: 'warned', stop: 'node stopped', fault: 'fault', set: 'link changed', attack: 'attack' };

/**
 * @param {Flow} flow @param {Message[]} messages those to show
 * @param {{ title: string, from: number, to: number, zoom: number, pitch: number }} view times in ms, and pixels for a ms and for a column
 * @param {(m: Message) => void} choose
 */
export function ladder(flow, messages, { title, from, to, zoom, pitch }, choose) {
  const nodes = flow.nodes.filter(name => messages.some(m => m.from === name || m.to === name));
  const x = (/** @type {string} */ name) => AXIS + 22 + pitch * nodes.indexOf(name);
  const y = (/** @type {number} */ ms) => TOP + (ms - from) * zoom;
  const edge = AXIS + 34 + pitch * Math.max(nodes.length - 1, 0);
  const width = edge + 22 + LABELS;
  const step = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000, 20000].find(ms => ms * zoom >= 45) ?? 600000;
  let labelY = 0;
  const arrows = messages.map(m => {
    const [x1, y1, x2, y2] = [x(m.from), y(m.sent_ms), x(m.to), y(m.at_ms)];
    const angle = Math.atan2(y2 - y1, x2 - x1) * 180 / Math.PI;
    const failed = m.lost || !!m.fault;
    const text = `${m.number}. ${m.label}${m.lost ? ' · lost' : m.fault ? ` · ${m.fault}` : m.repeated || m.resent ? ' · again' : ''}`;
    labelY = Math.max(y2, labelY + LINE);
    const group = s('g', {
      class: `message ${m.phase} ${m.critical ? 'critical' : ''} ${failed ? 'lost' : m.repeated ? 'repeated' : ''}`,
      ...pressable(`${text}, from ${m.from} to ${m.to} at ${m.at_ms.toFixed(1)} ms`, () => {
        document.querySelector('.message.chosen')?.classList.remove('chosen');
        group.classList.add('chosen');
        choose(m);
      }),
    }, s('path', { class: 'leader', d: `M${x2} ${y2}H${edge}L${edge + 18} ${labelY}` }), s('path', { class: 'reach', d: `M${x1} ${y1}L${x2} ${y2}` }),
    s('path', { class: 'arrow', d: `M${x1} ${y1}L${x2} ${y2}` }),
    s('path', { class: 'arrow', d: failed ? 'M-14 -5l10 10m0 -10l-10 10' : 'M-8 -4L-1 0L-8 4', transform: `translate(${x2} ${y2}) rotate(${angle})` }),
    s('text', { x: edge + 22, y: labelY + 4 }, text));
    return group;
  });
  const height = Math.max(y(to), labelY) + 20;
  const ticks = Array.from({ length: Math.floor(to / step) - Math.ceil(from / step) + 1 }, (_, i) => (Math.ceil(from / step) + i) * step);
  return h('div', {},
    s('svg', { class: 'ladder head', width, height: 42 }, s('text', { x: 0, y: 14, 'font-size': 15 }, title),
      nodes.map(name => s('text', { x: x(name), y: 36, 'text-anchor': 'middle', 'font-size': pitch < 50 ? 10 : 12 }, name))),
    s('svg', { class: 'ladder', width, height, role: 'group', 'aria-label': `Messages of ${title}` },
      nodes.map(name => s('path', { class: 'rail', d: `M${x(name)} 0V${height}` })),
      ticks.map(ms => s('text', { class: 'soft', x: AXIS - 2, y: y(ms) + 4, 'text-anchor': 'end' }, `${ms} ms`)),
      flow.events.filter(e => moments[e.event] && e.at_ms >= from && e.at_ms <= to).map(e => [s('path', { class: 'moment', d: `M${AXIS} ${y(e.at_ms)}H${edge}` }),
        s('text', { class: 'soft', x: edge, y: y(e.at_ms) - 3, 'text-anchor': 'end' }, moments[e.event])]), arrows));
}

/** One stroke for each voice packet that reached the phone. @param {Flow} flow @param {number} from @param {number} to */
export function voiceline(flow, from, to) {
  const times = flow.voice.ue.filter(t => t >= from && t <= to);
  if (times.length < 2) return h('p', { class: 'soft' }, 'No voice reached the phone in this part of the run.');
  const x = (/** @type {number} */ ms) => 20 + 960 * (ms - from) / (to - from);
  const [start, end] = times.slice(1).map((t, i) => [times[i], t]).reduce((a, b) => b[1] - b[0] > a[1] - a[0] ? b : a);
  return h('div', { class: 'scroll' }, s('svg', { class: 'voiceline', viewBox: '0 0 1000 62', role: 'img', 'aria-label': `The longest gap in the voice is ${(end - start).toFixed(0)} ms` },
    s('rect', { x: x(start), y: 6, width: x(end) - x(start), height: 32, fill: 'var(--bad)', opacity: 0.14 }),
    s('path', { d: times.map(t => `M${x(t)} 6v32`).join(''), stroke: 'var(--voice)', 'stroke-width': 3 }),
    end - start > 60 && s('text', { x: x((start + end) / 2), y: 27, 'text-anchor': 'middle', 'font-weight': 650 }, `${(end - start).toFixed(0)} ms of silence`),
    [start, end].map((t, i) => s('text', { x: x(t), y: 55, 'text-anchor': i ? 'start' : 'end' }, `${t.toFixed(0)} ms`))));
}
