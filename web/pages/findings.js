// The results beside the disruption: attacks, crowds, access, location, queues and keys. Each shows only if a run has it.
import { fixed, h, table } from './dom.js';

/** @typedef {{ name: string, run: Run }} Named */

/** @param {string} title @param {string} note @param {string[]} headings @param {Named[]} list @param {(run: Run) => Child[][]} rowsOf */
function section(title, note, headings, list, rowsOf) {
  const rows = list.flatMap(({ name, run }) => rowsOf(run).map(row => [h('b', {}, name), ...row]));
  return (
    rows.length > 0 &&
    h(
      'section',
      { class: 'finding' },
      h('h2', {}, title),
      table(title, ['Run', ...headings], rows),
      !!note && h('p', { class: 'soft' }, note)
    )
  );
}

/** The first attachment, then each handover. @param {Run} run @returns {[string, Attachment][]} */
const attachments = run =>
  [run.first_attach ?? {}, ...run.handovers].slice(0, 9).map((row, i) => [i ? `Handover ${i}` : 'First attachment', row]);

/** From the fastest user to the slowest, with the median marked. @param {Crowd} crowd @param {number} most */
function spread(crowd, most) {
  const [range, median] = [h('i'), h('b')];
  range.style.inset = `0 ${100 - (100 * crowd.max_ms) / most}% 0 ${(100 * crowd.min_ms) / most}%`;
  median.style.left = `${(100 * crowd.p50_ms) / most}%`;
  return h('div', { class: 'spread-bar' }, range, median);
}

/** @param {Named[]} list */
export function findings(list) {
  const slowest = Math.max(...list.flatMap(({ run }) => run.handovers.map(row => row.crowd?.max_ms ?? 0)));
  return [
    section('The attack', '', ['Attack', 'Outcome', 'The network’s answer'], list, ({ attack, params }) =>
      !attack
        ? []
        : [
            [
              String(params.attack),
              h('span', { class: attack.accepted ? 'failed' : 'ok' }, attack.accepted ? 'accepted' : 'refused'),
              attack.answer
            ]
          ]
    ),
    section(
      'The crowd',
      'The disruption above is that of the median user.',
      ['>Handover', '>Completed', '>Fell back', '>Fastest ms', '>Median ms', '>95% ms', '>Slowest ms', 'Spread'],
      list,
      run =>
        run.handovers
          .slice(0, 8)
          .flatMap(({ crowd }, i) =>
            !crowd
              ? []
              : [
                  [
                    i + 1,
                    `${crowd.completed} of ${crowd.users}`,
                    crowd.fell_back,
                    ...[crowd.min_ms, crowd.p50_ms, crowd.p95_ms, crowd.max_ms].map(ms => fixed(ms)),
                    spread(crowd, slowest)
                  ]
                ]
          )
    ),
    section(
      'Location searches',
      'The lookup finds who holds the record. The query is the whole wait of the far end.',
      ['Scheme', '>Found', '>From a backup', '>Mean hops', '>Most hops', '>Lookup ms', '>Query ms'],
      list,
      ({ searches: found, params }) =>
        !found
          ? []
          : [
              [
                String(params.location),
                `${found.found} of ${found.asked}`,
                found.from_backup,
                fixed(found.hops, 2),
                found.most_hops,
                fixed(found.lookup_ms, 1),
                fixed(found.query_ms, 1)
              ]
            ]
    ),
    section('Location updates', '', ['When', '>Hops', '>Update ms'], list, run =>
      attachments(run).flatMap(([when, { location }]) => (location ? [[when, location.hops, fixed(location.update_ms, 1)]] : []))
    ),
    section('Access authentication', '', ['Method', '>First attachment ms', 'Handovers ms'], list, run =>
      run.first_attach?.access_auth_ms == null
        ? []
        : [
            [
              run.params['access.auth'] === 'none' ? 'the scheme’s own' : String(run.params['access.auth']),
              fixed(run.first_attach.access_auth_ms),
              run.handovers
                .slice(0, 8)
                .map(row => fixed(row.access_auth_ms))
                .join(', ')
            ]
          ]
    ),
    section('Queues', '', ['Node', '>Utilisation', '>Requests', '>Time in the node ms', '>Theory ms'], list, run =>
      Object.entries(run.queues ?? {}).map(([node, queue]) => [
        node,
        fixed(queue.utilisation, 2),
        queue.requests,
        fixed(queue.sojourn_ms, 2),
        fixed(queue.predicted_ms, 2)
      ])
    )
  ];
}

/** @param {Named[]} list */
export function keyReaders(list) {
  const keysOf = (/** @type {Run} */ run) => run.handovers.at(-1)?.keys;
  const nodes = [...new Set(list.flatMap(({ run }) => keysOf(run)?.readers ?? []))].sort();
  return section(
    'Who has held the keys',
    'These nodes have sent or received the keys that the phone uses after its last handover. Fewer and younger is safer.',
    [...nodes, '>Age ms'],
    list,
    run => {
      const keys = keysOf(run);
      return keys
        ? [
            [
              ...nodes.map(node => (keys.readers.includes(node) ? h('b', {}, 'yes') : h('span', { class: 'soft' }, '–'))),
              fixed(keys.age_ms)
            ]
          ]
        : [];
    }
  );
}

/** What a reader must know before trusting these runs. @param {Named[]} list */
export const warnings = list =>
  list.map(({ name, run }) => [
    run.error && h('p', { class: 'error' }, `${name} failed: ${run.error}`),
    run.disturbed &&
      h(
        'p',
        { class: 'error' },
        `${name} was disturbed: the host was up to ${fixed(Math.max(run.timing?.stall_ms ?? 0, run.timing?.handover_max_ms ?? 0), 1)} ms late, so its times may be too long.`
      )
  ]);
