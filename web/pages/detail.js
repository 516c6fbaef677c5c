// One message in full, or how two differ.
import { h } from './dom.js';
import { term } from './glossary.js';

/** A message whose method and headers explain themselves. @param {string} [text] */
export const withTerms = (text = '') => text.split(/^([A-Z][\w-]+)(?=[: ])/m).map((part, i) => (i % 2 ? term(part) : part));

/** @param {Message} m */
export const about = m => [
  h('p', {}, m.purpose),
  h(
    'p',
    { class: 'soft' },
    `${m.from} to ${m.to}, ${m.lost ? 'lost' : 'arrived'} at ${m.at_ms.toFixed(3)} ms. ${m.bytes} bytes${m.secure ? ', inside ESP' : ''}.`,
    !!m.frame && ` Frame ${m.frame} of the capture.`,
    !!m.cause && ` Caused by message ${m.cause}${m.wait ? `, after ${m.wait.ms} ms of ${m.wait.timer}` : ''}.`
  )
];

/** @param {...Child} content */
export const listing = (...content) => h('pre', { tabindex: 0, role: 'group', 'aria-label': 'The whole message' }, content);

/** By lines, around their longest common subsequence. @param {Message} one @param {Message} other */
export function difference(one, other) {
  const [a, b] = [one, other].map(m => (m.text ?? '').trimEnd().split(/\r?\n/));
  const common = Array.from({ length: a.length + 1 }, () => new Uint16Array(b.length + 1));
  for (let i = a.length - 1; i >= 0; i--) {
    for (let k = b.length - 1; k >= 0; k--)
      common[i][k] = a[i] === b[k] ? common[i + 1][k + 1] + 1 : Math.max(common[i + 1][k], common[i][k + 1]);
  }
  const lines = [];
  for (let [i, k] = [0, 0]; i < a.length || k < b.length;) {
    if (a[i] === b[k]) {
      lines.push(`  ${a[i++]}\n`);
      k++;
    } else if (k === b.length || (i < a.length && common[i + 1][k] >= common[i][k + 1]))
      lines.push(h('del', {}, `- ${a[i++]}\n`));
    else lines.push(h('ins', {}, `+ ${b[k++]}\n`));
  }
  const name = (/** @type {Message} */ m) => `${m.number}. ${m.label}, ${m.from} to ${m.to}\n`;
  return [
    h('p', {}, h('del', {}, `- only in ${name(one)}`), h('ins', {}, `+ only in ${name(other)}`)),
    lines.every(line => typeof line === 'string') && h('p', {}, 'The two are the same.'),
    listing(lines)
  ];
}
