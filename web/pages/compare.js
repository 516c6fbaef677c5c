// Several runs side by side.
import { remember } from './address.js';
import { api, runsOf, summaryOf } from './api.js';
import { phaseChart, phases } from './bars.js';
import { command, empty, fixed, h, table, titleOf, words } from './dom.js';
import { everyRun, figure } from './figure.js';
import { findings, keyReaders } from './findings.js';
import { ownRuns } from './me.js';
import { fallbackOf, groupsOf, mean } from './stats.js';
import { voiceGaps, why } from './why.js';

const MOST = 200;

/** The newest run of each scheme that has the newest run's parameters. @param {Me} me */
async function latest(me) {
  /** @type {Summary[]} */
  const runs = (await api(`runs?search=ok&final=1&limit=${MOST}&${ownRuns(me)}`)).runs;
  const alike = runs.filter(
    run =>
      words(run.changed) === words(runs[0].changed) && run.engine === runs[0].engine && runs[0].created_at - run.created_at < 600
  );
  return alike
    .filter(run => run === alike.find(other => other.scheme === run.scheme && other.seed === run.seed))
    .map(run => run.id)
    .reverse();
}

/** @param {Context} context */
export async function compare({ catalogue, path, me, query, signal }) {
  const ids = path ? path.split(',').slice(0, MOST) : await latest(me);
  const { runs, missing } = await runsOf(ids);
  if (!runs.length)
    return empty(
      'Nothing to compare yet',
      missing,
      h('a', { href: '#/lab' }, 'Run the schemes in the lab'),
      ', and they appear here.'
    );
  if (!signal.aborted) remember(`compare/${ids}`, query);
  const moved = runs.filter(run => run.handovers.length);
  const groups = groupsOf(moved, await summaryOf(moved));
  const named = runs.map(run => ({
    run,
    name: titleOf(catalogue, run.scheme) + (runs.some(other => other !== run && other.scheme === run.scheme) ? ` ${run.id}` : '')
  }));
  const csv = async () =>
    [
      ['run', 'scheme', ...phases.map(phase => `${phase.key}_ms`), 'signalling_ms', 'predicted_ms', 'equation_ms', 'engine'],
      ...moved.map(run => [
        run.id,
        run.scheme,
        ...phases.map(phase => mean(run, row => row.phases[`${phase.key}_ms`])),
        mean(run, row => row.signalling_ms),
        mean(run, row => row.predicted_ms),
        mean(run, row => row.equation_ms),
        run.engine
      ])
    ]
      .map(row => `${row}\n`)
      .join('');
  const note = (/** @type {Run} */ run) => {
    const other = fallbackOf(run);
    return [
      run.error && h('span', { class: 'error' }, `failed: ${run.error} `),
      other &&
        `fell back to ${titleOf(catalogue, other.completed_by ?? '')}${other.fallback_cause ? `: ${other.fallback_cause}` : ''} `,
      run.handovers.length > 1 && `mean of ${run.handovers.length} handovers `,
      run.disturbed && 'disturbed by the host ',
      h('small', {}, words(run.changed))
    ];
  };
  return [
    h('h1', {}, 'Compare'),
    missing,
    moved.length > 0 &&
      h(
        'div',
        { class: 'card' },
        h('h2', {}, 'Disruption, by phase'),
        why(catalogue, groups),
        figure(phaseChart(groups), 'compare', csv),
        everyRun(runs.map(run => run.id).join()),
        voiceGaps(groups)
      ),
    h(
      'div',
      { class: 'card' },
      table(
        'The runs',
        [
          'Run',
          '>Measured ms',
          '>Predicted ms',
          '>Equation ms',
          '>Gm',
          '>Mw',
          '>Cx',
          '>Voice gap ms',
          '>Packets lost',
          '>Quality (MOS)',
          'Engine',
          '>Seed',
          'Notes'
        ],
        named.map(({ run, name }) => [
          h('a', { href: `#/run/${run.id}` }, name),
          h(
            'b',
            {},
            fixed(
              mean(run, row => row.signalling_ms),
              1
            )
          ),
          ...[
            mean(run, row => row.predicted_ms),
            mean(run, row => row.equation_ms),
            mean(run, row => row.messages.gm),
            mean(run, row => row.messages.mw),
            mean(run, row => row.messages.cx),
            mean(run, row => row.media_gap_ms),
            mean(run, row => row.lost_packets)
          ].map(value => fixed(value)),
          fixed(run.quality?.mos, 2),
          run.engine,
          run.seed,
          note(run)
        ])
      ),
      h(
        'p',
        { class: 'soft' },
        'Gm counts registration messages on the radio, Mw those between SIP servers, and Cx those with the HSS. ',
        'Quality runs from 1 to 4.4 and covers 10 s around the first handover, behind a jitter buffer of 40 ms.'
      ),
      findings(named),
      keyReaders(named)
    ),
    h(
      'div',
      { class: 'card' },
      h('h2', {}, 'The schemes'),
      catalogue.schemes
        .filter(scheme => runs.some(run => run.scheme === scheme.name))
        .map(scheme => h('p', {}, h('b', {}, `${scheme.title}. `), scheme.summary))
    ),
    command(`imslab export ${runs.map(run => run.id).join(' ')}`)
  ];
}
