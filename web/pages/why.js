// The headline of a comparison. It names a cause only for a difference that chance cannot explain.
import { phases } from './bars.js';
import { fixed, h, table } from './dom.js';
import { estimate, fallbackOf, paired } from './stats.js';

const TOTAL = 'signalling_ms';
const valueOf = (/** @type {Group} */ group, metric = TOTAL) => estimate(group, metric).value;
const rowsOf = (/** @type {Group} */ group) => group.runs.flatMap(run => run.handovers);
const fellBack = (/** @type {Group} */ group) => group.runs.map(fallbackOf).find(Boolean);
const lower = (/** @type {string} */ text) => text.replace(/^(?!Mobile)./, c => c.toLowerCase());

/** The phases in which one scheme is clearly faster than another, in words. @param {Group} fast @param {Group} slow @param {boolean} [counted] with their messages */
function gains(fast, slow, counted) {
  /** @type {Record<string, string[]>} */
  const counts = { registration: ['messages.gm', 'messages.mw', 'messages.cx'], call: ['other_messages.call'] };
  return phases
    .flatMap(({ key, name }) => {
      const metric = `phases.${key}_ms`;
      const ms = valueOf(slow, metric) - valueOf(fast, metric);
      const [few, many] = [fast, slow].map(group =>
        Math.round((counts[key] ?? []).reduce((sum, each) => sum + valueOf(group, each), 0))
      );
      return ms > valueOf(slow) / 50 && paired(fast, slow, metric)?.ahead
        ? [{ ms, text: `${fixed(ms)} ms in ${lower(name)}${counted && few < many ? ` (${few} messages against ${many})` : ''}` }]
        : [];
    })
    .sort((a, b) => b.ms - a.ms)
    .map(part => part.text)
    .join(', and ');
}

/** @param {Group} fast @param {Group} slow */
function savings(fast, slow) {
  const [saved, spent] = [gains(fast, slow, true), gains(slow, fast)];
  return saved && `${fast.name} saves ${saved}${spent && `, but spends ${spent}`}. `;
}

/** Why two figures settle nothing, or null if they do. @param {Group} fast @param {Group} slow */
function doubt(fast, slow) {
  const pair = paired(fast, slow, TOTAL);
  const figures = `${fast.name} took ${fixed(valueOf(fast))} ms and ${slow.name} ${fixed(valueOf(slow))} ms`;
  if (!pair) return [`${figures}, with different settings.`, 'The gap may come from those, and not from a scheme.'];
  if (pair.ahead) return null;
  const reverse = paired(slow, fast, TOTAL);
  if (reverse?.ahead)
    return [
      `${slow.name} is faster on ${reverse.won} of ${pair.seeds} seeds.`,
      `A few slow runs turn the means round: ${figures}.`
    ];
  if ([...fast.runs, ...slow.runs].some(run => run.disturbed))
    return [`${figures}, but the host disturbed the measurement.`, 'Run it again, or in virtual time.'];
  if (pair.chance && pair.seeds < 2)
    return [
      `${figures} in this one run.`,
      'Chance plays a part here, and another seed may turn the order round. Run with 10 repeats to tell.'
    ];
  return pair.chance || fast.first.engine === 'real'
    ? [`${figures}, which is within the noise.`, 'These runs cannot tell the two apart.']
    : [`${fast.name} and ${slow.name} take the same time, ${fixed(valueOf(fast))} ms.`, ''];
}

/** The silence that each end hears. Unlike the signalling, it means the same for every kind of scheme. @param {Group[]} groups */
export function voiceGaps(groups) {
  const heard = groups.filter(group => group.metrics.media_gap_ms.n);
  const cell = (/** @type {Group} */ { metrics }, /** @type {string} */ key) =>
    `${fixed(metrics[key].mean)}${metrics[key].ci ? ` ± ${fixed(metrics[key].ci)}` : ''}`;
  return (
    heard.length > 0 &&
    table(
      'Voice gap',
      ['Voice gap, ms', ...heard.map(group => `>${group.name}`)],
      [
        ['at the phone', 'media_gap_ms'],
        ['at the far end', 'uplink_gap_ms']
      ].map(([name, key]) => [name, ...heard.map(group => cell(group, key))]),
      'gaps'
    )
  );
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
  const pair = paired(fast, slow, TOTAL);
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
    pair?.chance && `It is faster on ${pair.won} of ${pair.seeds} seeds. `,
    savings(fast, slow),
    fallbacks,
    resent
      ? 'The times include waits for messages that were sent again. '
      : fast === rival && !fellBack(fast) && `It ${lower(summary)} `,
    sorted[0] !== fast && !doubt(sorted[0], fast) && `${sorted[0].name} is the fastest, at ${fixed(valueOf(sorted[0]))} ms.`
  );
}
