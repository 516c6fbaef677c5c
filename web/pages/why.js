// The headline of a comparison. It names a cause only for a difference that chance cannot explain.
import { phases } from './bars.js';
import { fixed, h } from './dom.js';
import { estimate, fallbackOf, settingOf } from './stats.js';

/** @typedef {(row: Handover) => number | null} Metric */

/** @type {Metric} */
const total = row => row.signalling_ms;
const valueOf = (/** @type {Group} */ group, of = total) => estimate(group, of).value;
const rowsOf = (/** @type {Group} */ group) => group.runs.flatMap(run => run.handovers);
const fellBack = (/** @type {Group} */ group) => group.runs.map(fallbackOf).find(Boolean);
/** Runs of format 1 do not say. */
const byChance = (/** @type {Group} */ { first }) => first.chance ?? /loss\.|jitter\.|load\./.test(JSON.stringify(first.changed));
const lower = (/** @type {string} */ text) => text.replace(/^(?!Mobile)./, c => c.toLowerCase());

/** How far a figure could move in another run. A host adds up to some 3% in real time. @param {Group} group @param {Metric} of */
function noise(group, of) {
  const { margin } = estimate(group, of);
  if (byChance(group) || group.runs.some(run => run.disturbed)) return margin ?? Infinity;
  return group.first.engine === 'real' ? Math.max(margin ?? 0, 0.03 * valueOf(group)) : 0;
}

/** @param {Group} fast @param {Group} slow @param {Metric} of */
const clearGain = (fast, slow, of) =>
  valueOf(slow, of) - valueOf(fast, of) > Math.max(Math.hypot(noise(fast, of), noise(slow, of)), 0.001);

/** @param {Group} fast @param {Group} slow */
function savings(fast, slow) {
  /** @type {Record<string, Metric>} */
  const counts = {
    registration: ({ messages }) => messages.gm + messages.mw + messages.cx,
    call: row => row.other_messages.call
  };
  const parts = phases.flatMap(({ key, name }) => {
    const of = (/** @type {Handover} */ row) => row.phases[`${key}_ms`];
    const ms = valueOf(slow, of) - valueOf(fast, of);
    const [few, many] = [fast, slow].map(group => (counts[key] ? Math.round(valueOf(group, counts[key])) : 0));
    return ms > valueOf(slow) / 50 && clearGain(fast, slow, of)
      ? [{ ms, text: `${fixed(ms)} ms in ${lower(name)}${few < many ? ` (${few} messages against ${many})` : ''}` }]
      : [];
  });
  return (
    parts.length > 0 &&
    `${fast.name} saves ${parts
      .sort((a, b) => b.ms - a.ms)
      .map(part => part.text)
      .join(', and ')}. `
  );
}

/** Why two figures settle nothing, or null if they do. @param {Group} fast @param {Group} slow */
function doubt(fast, slow) {
  const both = [...fast.runs, ...slow.runs];
  const figures = `${fast.name} took ${fixed(valueOf(fast))} ms and ${slow.name} ${fixed(valueOf(slow))} ms`;
  if (settingOf(fast.first) !== settingOf(slow.first))
    return [`${figures}, with different settings.`, 'The gap may come from those, and not from a scheme.'];
  if (clearGain(fast, slow, total)) return null;
  if (both.some(run => run.disturbed))
    return [`${figures}, but the host disturbed the measurement.`, 'Run it again, or in virtual time.'];
  if (byChance(fast) && Math.min(fast.runs.length, slow.runs.length) < 2) {
    return [
      `${figures} in this one run.`,
      'Chance plays a part here, and another seed may turn the order round. Run with 10 repeats to tell.'
    ];
  }
  return byChance(fast) || fast.first.engine === 'real'
    ? [`${figures}, which is within the noise.`, 'These runs cannot tell the two apart.']
    : [`${fast.name} and ${slow.name} take the same time, ${fixed(valueOf(fast))} ms.`, ''];
}

/** FIM, or else the best of the rest, against IMS, or else the slowest. @param {Catalogue} catalogue @param {Group[]} groups with handovers */
export function why(catalogue, groups) {
  const sorted = groups.filter(group => valueOf(group) > 0).toSorted((a, b) => valueOf(a) - valueOf(b));
  const base = sorted.findLast(group => group.first.scheme === 'ims') ?? sorted.at(-1);
  const rivals = sorted.filter(group => group !== base);
  const rival = rivals.find(group => group.first.scheme === 'fim') ?? rivals[0];
  if (!base || !rival) return null;
  const [fast, slow] = valueOf(rival) <= valueOf(base) ? [rival, base] : [base, rival];
  const fallbacks = [fast, slow]
    .filter(fellBack)
    .map(group => `${group.name} fell back to the full registration: ${fellBack(group)?.fallback_cause ?? 'see its messages'}. `);
  const unsure = doubt(fast, slow);
  if (unsure) return h('p', { class: 'why' }, h('b', {}, unsure[0]), ` ${unsure[1]} `, fallbacks);
  const resent = [fast, slow].some(group => rowsOf(group).some(row => row.retransmissions));
  const summary = catalogue.schemes.find(scheme => scheme.name === fast.first.scheme)?.summary ?? '';
  return h(
    'p',
    { class: 'why' },
    h(
      'b',
      {},
      fast === base
        ? `${base.name} wins here: ${rival.name} takes ${fixed(100 * (valueOf(rival) / valueOf(base) - 1))}% longer. `
        : `${fast.name} takes ${fixed(100 * (1 - valueOf(fast) / valueOf(slow)))}% less time than ${slow.name}. `
    ),
    savings(fast, slow),
    fallbacks,
    resent
      ? 'The times include waits for messages that were sent again. '
      : fast === rival && !fellBack(fast) && `It ${lower(summary)} `,
    sorted[0] !== fast && !doubt(sorted[0], fast) && `${sorted[0].name} is the fastest, at ${fixed(valueOf(sorted[0]))} ms.`
  );
}
