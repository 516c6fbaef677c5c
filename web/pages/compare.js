// Several runs side by side.
import { api, runsOf } from './api.js';
import { mean, nameOf, phaseChart, phases, why } from './bars.js';
import { command, empty, fixed, h, table, titleOf, words } from './dom.js';
import { figure } from './figure.js';

/** The newest run of each scheme that has the newest run's parameters. */
async function latest() {
  /** @type {Summary[]} */
  const runs = (await api('runs?search=ok&limit=30')).runs;
  const alike = runs.filter(run => words(run.changed) === words(runs[0].changed));
  return alike.filter(run => run === alike.find(other => other.scheme === run.scheme)).map(run => run.id).reverse();
}

/** @param {Context} context */
export async function compare({ catalogue, path }) {
  const ids = path ? path.split(',').slice(0, 20) : await latest();
  if (!ids.length) return empty('Nothing to compare yet', h('a', { href: '#/lab' }, 'Run the schemes in the lab'), ', and they appear here.');
  if (!path) history.replaceState(null, '', `#/compare/${ids}`);
  const runs = await runsOf(ids);
  const moved = runs.filter(run => run.handovers.length);
  const csv = async () => [['run', 'scheme', ...phases.map(phase => `${phase.key}_ms`), 'signalling_ms', 'predicted_ms', 'equation_ms', 'engine'],
    ...moved.map(run => [run.id, run.scheme, ...phases.map(phase => mean(run, row => row.phases[`${phase.key}_ms`])),
      mean(run, row => row.signalling_ms), mean(run, row => row.predicted_ms), mean(run, row => row.equation_ms), run.engine])].map(row => `${row}\n`).join('');
  const note = (/** @type {Run} */ run) => {
    const other = run.handovers.find(row => row.completed_by !== run.scheme);
    return [run.error && h('span', { class: 'error' }, `failed: ${run.error} `), other && `fell back to ${titleOf(catalogue, other.completed_by)}${other.fallback_cause ? `: ${other.fallback_cause}` : ''} `,
      run.handovers.length > 1 && `mean of ${run.handovers.length} handovers `, run.disturbed && 'disturbed by the host ', h('small', {}, words(run.changed))];
  };
  return [
    h('h1', {}, 'Compare'),
    moved.length > 0 && h('div', { class: 'card' }, h('h2', {}, 'Interruption, by phase'), why(catalogue, moved), figure(phaseChart(catalogue, moved), 'compare', csv)),
    h('div', { class: 'card' }, table(['Run', '>Measured ms', '>Predicted ms', '>Equation ms', '>Gm', '>Mw', '>Cx', '>Voice gap ms', '>Packets lost', '>Quality (MOS)', 'Keys held by', 'Engine', ''],
      runs.map(run => [h('a', { href: `#/run/${run.id}` }, nameOf(catalogue, runs, run)), h('b', {}, fixed(mean(run, row => row.signalling_ms), 1)),
        ...[mean(run, row => row.predicted_ms), mean(run, row => row.equation_ms), mean(run, row => row.messages.gm), mean(run, row => row.messages.mw),
          mean(run, row => row.messages.cx), mean(run, row => row.media_gap_ms), mean(run, row => row.lost_packets)].map(value => fixed(value)),
        fixed(run.quality?.mos, 2), run.handovers.at(-1)?.keys?.readers.join(', ') ?? '', run.engine, note(run)])),
    h('p', { class: 'soft' }, 'Gm counts registration messages on the radio, Mw those between SIP servers, and Cx those with the HSS. ',
      'Quality runs from 1 to 4.4 and covers 10 s around the first handover, behind a jitter buffer of 40 ms.')),
    h('div', { class: 'card' }, h('h2', {}, 'The schemes'), catalogue.schemes.filter(scheme => runs.some(run => run.scheme === scheme.name))
      .map(scheme => h('p', {}, h('b', {}, `${scheme.title}. `), scheme.summary))),
    command(`imslab export ${runs.map(run => run.id).join(' ')}`),
  ];
}
