// One run, or two side by side: its results, the ladder, and the voice.
import { labAddress, planOf, remember } from './address.js';
import { api, runsOf } from './api.js';
import { Board, OF_ONE_RUN } from './board.js';
import { command, empty, fixed, h, partPicker, select, titleOf, words } from './dom.js';
import { findings, keyReaders, warnings } from './findings.js';
import { ownRuns } from './me.js';
import { outcomeWords } from './stats.js';
import { voice } from './voice.js';

/** @param {Run} run @param {Handover | undefined} row @param {Catalogue} catalogue */
function facts(run, row, catalogue) {
  const list = !row
    ? []
    : [
        ['Measured', `${fixed(row.signalling_ms, 1)} ms`],
        ['Predicted', `${fixed(row.predicted_ms)} ms`],
        ['Voice gap', `${fixed(row.media_gap_ms)} ms`],
        ['Packets lost', fixed(row.lost_packets, 0)],
        ['Gm / Mw / Cx', Object.values(row.messages).join(' / ')],
        ['Sent again', row.retransmissions],
        row.completed_by ? ['Completed by', titleOf(catalogue, row.completed_by)] : ['Outcome', outcomeWords(row)]
      ];
  return [
    h(
      'dl',
      { class: 'facts' },
      [...list, ['Engine', run.engine], ['Seed', run.seed]].map(([name, value]) =>
        h('div', {}, h('dt', {}, name), h('dd', {}, value))
      )
    ),
    row?.fallback_cause && h('p', {}, `It fell back to the full registration: ${row.fallback_cause}.`)
  ];
}

/** @param {Context} context */
export async function run(context) {
  const { catalogue, path, query, me, signal } = context;
  /** @type {Summary[]} */
  const recent = (await api(`runs?limit=30&final=1&${ownRuns(me)}`)).runs.filter(
    (/** @type {Summary} */ each) => each.status !== 'running'
  );
  if (!path && !recent.length)
    return empty('No runs yet', h('a', { href: '#/lab' }, 'Run the schemes in the lab'), ', then look inside one here.');
  const { runs, missing } = await runsOf([path || recent[0].id, ...query.getAll('beside').slice(0, 1)]);
  if (!runs.length) return empty('That run is not here', missing, h('a', { href: '#/history' }, 'Choose another in History.'));
  const [first] = runs;
  const here = `run/${first.id}`;
  const number = Math.min(Number(query.get('handover') ?? 1) || 0, first.handovers.length);
  const nameOf = (/** @type {Run} */ each) => `${titleOf(catalogue, each.scheme)}, run ${each.id}`;
  const sides = await Promise.all(
    runs.map(async each => ({
      run: each,
      title: nameOf(each),
      flow: /** @type {Flow} */ (await api(`runs/${each.id}/flow?handover=${Math.min(number, each.handovers.length)}`))
    }))
  );
  const named = runs.map(each => ({ name: nameOf(each), run: each }));
  const all = sides.flatMap(side => side.flow.messages);
  const span = [Math.min(0, ...all.map(m => m.sent_ms)) - 10, Math.max(10, ...all.map(m => m.at_ms))];
  const record = (step = false) => {
    if (!signal.aborted) remember(here, query, step);
  };
  const go = (/** @type {string} */ key) => (/** @type {Event} */ event) => {
    const { value } = /** @type {HTMLSelectElement} */ (event.target);
    for (const stale of [key, ...OF_ONE_RUN]) query.delete(stale);
    if (value) query.set(key, value);
    location.hash = `#/${here}?${query}`;
  };
  const board = new Board(context, record, [
    partPicker(first, number, go('handover')),
    select(
      [
        ['', 'Side by side with…'],
        ...[...runs.slice(1), ...recent.filter(each => runs.every(({ id }) => id !== each.id))].map(each => [
          String(each.id),
          nameOf(each)
        ])
      ],
      query.get('beside') ?? '',
      { id: 'beside', 'aria-label': 'Side by side with', onchange: go('beside') }
    )
  ]);
  record();
  await board.show(sides, number);
  return [
    h(
      'div',
      { class: 'card' },
      h(
        'div',
        { class: 'row' },
        h('h1', { class: 'grow' }, nameOf(first)),
        h('a', { class: 'button', href: labAddress(planOf(first)) }, 'Open in the lab')
      ),
      h('p', { class: 'soft' }, [first.owner, first.label, first.name, words(first.changed)].filter(Boolean).join(' · ')),
      missing,
      facts(first, first.handovers[Math.max(number - 1, 0)], catalogue),
      warnings(named),
      findings(named)
    ),
    h(
      'div',
      { class: 'card' },
      h('h2', {}, 'Messages'),
      h('p', { class: 'soft' }, 'Click one to read it, decrypted, or to see what its loss would do.'),
      board.element
    ),
    h(
      'div',
      { class: 'card' },
      h('h2', {}, 'Voice at the phone'),
      sides.map(side => voice(side.run, side.title, side.flow, span)),
      keyReaders(named)
    ),
    command(`imslab flow ${first.id}${number ? ` --handover ${number}` : ''}`)
  ];
}
