// Disruption by phase, and in words why one scheme beats another.
import { fixed, h, s, titleOf } from './dom.js';

/** The colours are written out so that the chart also stands alone as a file. */
export const phases = [
  { key: 'attach', name: 'New address', colour: '#8a94a3' },
  { key: 'access', name: 'Access authentication', colour: '#cc79a7' },
  { key: 'binding', name: 'Mobile IPv6 bindings', colour: '#009e73' },
  { key: 'registration', name: 'Registration', colour: '#e69f00' },
  { key: 'call', name: 'Call set-up', colour: '#0072b2' },
];

/** The mean over a run's handovers. @param {Run} run @param {(row: Handover) => number | null} of */
export function mean(run, of) {
  const values = run.handovers.map(of);
  return !values.length || values.includes(null) ? null : values.map(Number).reduce((a, b) => a + b) / values.length;
}

/** @param {Catalogue} catalogue @param {Run[]} runs @param {Run} run */
export const nameOf = (catalogue, runs, run) =>
  titleOf(catalogue, run.scheme) + (runs.filter(other => other.scheme === run.scheme).length > 1 ? ` ${run.id}` : '');

/** @param {Run[]} runs */
const enginesOf = runs => runs.some(run => run.engine !== runs[0].engine) ? 'both engines' : `${runs[0].engine} engine`;

const phaseMs = (/** @type {Run} */ run, /** @type {string} */ key) => mean(run, row => row.phases[`${key}_ms`]) ?? 0;
const total = (/** @type {Run} */ run) => mean(run, row => row.signalling_ms) ?? 0;

/** @param {Catalogue} catalogue @param {Run[]} runs those with a handover */
export function phaseChart(catalogue, runs) {
  const [left, right, pitch] = [100, 850, 38];
  const bottom = 36 + runs.length * pitch;
  const most = Math.max(...runs.flatMap(run => [total(run), mean(run, row => row.equation_ms) ?? 0]));
  const unit = 10 ** Math.floor(Math.log10(most / 4));
  const step = unit * (most / unit > 25 ? 5 : most / unit > 10 ? 2 : 1);
  const x = (/** @type {number} */ ms) => left + (right - left) * ms / most;
  const predicted = (/** @type {number} */ at, /** @type {number} */ y) => s('path', { d: `M${at} ${y - 15}v30`, stroke: 'currentColor', 'stroke-width': 2 });
  const equation = (/** @type {number} */ at, /** @type {number} */ y) => s('path', { d: `M${at} ${y + 8}l6 10h-12z` });
  let cursor = left;
  const key = (/** @type {string} */ name, /** @type {(at: number) => Child} */ mark) => {
    const at = cursor;
    cursor += name.length * 7 + 34;
    return [mark(at), s('text', { x: at + 12, y: 19 }, name)];
  };
  const rows = runs.map((run, i) => {
    const y = 36 + (i + 0.5) * pitch;
    const theirs = mean(run, row => row.equation_ms);
    let from = 0;
    return s('a', { href: `#/run/${run.id}`, 'aria-label': `${nameOf(catalogue, runs, run)}: ${fixed(total(run))} ms` },
      s('text', { x: left - 10, y: y + 5, 'text-anchor': 'end', 'font-weight': 650, 'font-size': 15 }, nameOf(catalogue, runs, run)),
      phases.map(phase => {
        const [ms, start] = [phaseMs(run, phase.key), x(from)];
        from += ms;
        return ms > 0 && [s('rect', { x: start, y: y - 12, width: x(from) - start, height: 24, fill: phase.colour }, s('title', {}, `${phase.name}: ${fixed(ms, 1)} ms`)),
          x(from) - start > 32 && s('text', { x: (start + x(from)) / 2, y: y + 4.5, 'text-anchor': 'middle', fill: phase.key === 'call' ? '#fff' : '#10151c' }, fixed(ms))];
      }), predicted(x(mean(run, row => row.predicted_ms) ?? 0), y), theirs != null && equation(x(theirs), y),
      s('text', { x: x(total(run)) + 10, y: y + 5, 'font-weight': 650, 'font-size': 15 },
        `${fixed(total(run))} ms${runs.some(other => other.engine !== run.engine) ? `, ${run.engine}` : ''}${run.handovers.some(row => row.completed_by !== run.scheme) ? ', fell back' : ''}`));
  });
  return h('div', { class: 'scroll' }, s('svg', {
    class: 'chart wide', viewBox: `0 0 1000 ${bottom + 26}`, role: 'group', 'aria-label': 'Disruption by phase',
    'font-family': 'system-ui, sans-serif', 'font-size': 13, color: '#1c2430', fill: 'currentColor',
  }, s('rect', { class: 'paper', width: '100%', height: '100%', fill: '#fff' }),
  Array.from({ length: Math.floor(most / step) + 1 }, (_, i) => [
    s('path', { d: `M${x(i * step)} 34V${bottom}`, stroke: 'currentColor', opacity: 0.13 }),
    s('text', { x: x(i * step), y: bottom + 17, 'text-anchor': 'middle', opacity: 0.75 }, `${Number((i * step).toPrecision(6))}${i ? '' : ' ms'}`)]),
  phases.filter(phase => runs.some(run => phaseMs(run, phase.key) > 0))
    .map(phase => key(phase.name, at => s('rect', { x: at - 6, y: 8, width: 13, height: 13, rx: 2, fill: phase.colour }))),
  s('text', { x: 996, y: bottom + 17, 'text-anchor': 'end', opacity: 0.75 }, enginesOf(runs)),
    key('Predicted', at => s('path', { d: `M${at} 6v17`, stroke: 'currentColor', 'stroke-width': 2 })), key('Paper’s equation', at => equation(at, 1)), rows));
}

/** Worked out from the runs: FIM, or else the fastest, against IMS, or else the slowest. @param {Catalogue} catalogue @param {Run[]} runs */
export function why(catalogue, runs) {
  const sorted = runs.toSorted((a, b) => total(a) - total(b));
  const slow = sorted.findLast(run => run.scheme === 'ims') ?? sorted.at(-1);
  const fast = sorted.find(run => run.scheme === 'fim' && slow && total(run) < total(slow)) ?? sorted[0];
  if (!slow || fast === slow) return null;
  const [quick, usual] = [fast, slow].map(run => nameOf(catalogue, runs, run));
  const count = (/** @type {Run} */ run) => fixed(mean(run, ({ messages }) => messages.gm + messages.mw + messages.cx));
  const kept = fast.handovers.every(row => row.completed_by === fast.scheme);
  /** @type {Record<string, string>} */
  const causes = {
    registration: ` (${count(fast)} messages against ${count(slow)})`,
    call: slow.scheme === 'ims' && fast.scheme !== 'ims' ? ' (it keeps the call, so it crosses to the far end 3 times, not 7)' : '',
  };
  const savings = phases.map(phase => ({ phase, ms: phaseMs(slow, phase.key) - phaseMs(fast, phase.key) }))
    .filter(({ ms }) => ms > total(slow) / 50).sort((a, b) => b.ms - a.ms)
    .map(({ phase, ms }) => `${fixed(ms)} ms in ${phase.name.replace(/^(?!Mobile)./, c => c.toLowerCase())}${causes[phase.key] ?? ''}`);
  return h('p', { class: 'why' }, h('b', {}, `${quick} takes ${fixed(100 * (1 - total(fast) / total(slow)))}% less time than ${usual}. `),
    savings.length > 0 && `It saves ${savings.join(', and ')}. `,
    kept && fast.scheme !== slow.scheme && `${quick} ${catalogue.schemes.find(scheme => scheme.name === fast.scheme)?.summary.replace(/^./, c => c.toLowerCase())}`);
}
