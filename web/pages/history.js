// Every stored run, from here or from the command line.
import { remember } from './address.js';
import { api, follow, guarded } from './api.js';
import { checkbox, command, fill, fixed, h, keepingFocus, table, titleOf, words } from './dom.js';
import { mayChange } from './me.js';

const PAGE = 50;

/** @param {Context} context */
export async function historyView({ catalogue, me, query, signal }) {
  const [failure, progress, list, line] = [h('p', { class: 'error', role: 'alert' }), h('div'), h('div'), h('div')];
  /** @type {Set<number>} */
  const ticked = new Set();
  let asked = 0;
  const own = () => !!me.name && (query.get('whose') ?? (me.teacher ? 'all' : 'own')) === 'own';
  const change = (/** @type {string} */ key) =>
    guarded(failure, value => {
      query.set(key, String(value));
      query.delete('offset');
      return load();
    });

  const action = (/** @type {string} */ name, /** @type {() => Promise<unknown>} */ act) =>
    h('button', { disabled: true, onclick: guarded(failure, act) }, name);
  const actions = [
    action('Compare', async () => {
      location.hash = `#/compare/${[...ticked].sort((a, b) => a - b)}`;
    }),
    action('Run again', async () => {
      for (const id of [...ticked]) await follow(await api(`runs/${id}/rerun`, 'POST'), progress, signal);
      await load();
    }),
    action('Delete', async () => {
      if (!confirm(`Delete ${ticked.size} run${ticked.size > 1 ? 's' : ''}, with the captures?`)) return;
      try {
        for (const id of ticked) await api(`runs/${id}`, 'DELETE');
      } finally {
        await load();
      }
    })
  ];
  const enable = () =>
    actions.forEach(button => {
      button.disabled = !ticked.size;
    });

  const row = (/** @type {Summary} */ run) => [
    h('input', {
      type: 'checkbox',
      'aria-label': `Choose run ${run.id}`,
      onchange: event => {
        ticked[event.target.checked ? 'add' : 'delete'](run.id);
        enable();
      }
    }),
    h('a', { href: `#/run/${run.id}` }, run.id),
    titleOf(catalogue, run.scheme),
    run.owner,
    run.engine,
    h(
      'span',
      { class: run.status, title: run.error },
      run.status,
      run.disturbed && ', disturbed',
      run.superseded && ', repeated',
      run.build !== catalogue.build && ', another build'
    ),
    fixed(run.signalling_ms, 1),
    fixed(run.predicted_ms),
    !mayChange(me, run)
      ? run.label
      : h('input', {
          value: run.label,
          maxlength: 200,
          placeholder: 'Add a label',
          'aria-label': `Label of run ${run.id}`,
          onchange: guarded(failure, event => api(`runs/${run.id}`, 'PATCH', { label: event.target.value }))
        }),
    h('small', {}, `${run.name} ${words(run.changed)}`),
    h('small', {}, new Date(1000 * run.created_at).toLocaleString())
  ];

  async function load() {
    const [turn, search, offset] = [++asked, query.get('search') ?? '', Number(query.get('offset')) || 0];
    /** @type {{ total: number, runs: Summary[] }} */
    const { total, runs } = await api(
      `runs?${new URLSearchParams({ search, offset: String(offset), limit: String(PAGE), owner: own() ? me.name : '', final: query.get('attempts') === 'true' ? '0' : '1' })}`
    );
    if (turn !== asked || signal.aborted) return;
    const turnTo = (/** @type {string} */ name, /** @type {number} */ to) =>
      h(
        'button',
        {
          id: name,
          disabled: to < 0 || to >= total,
          onclick: guarded(failure, () => {
            query.set('offset', String(to));
            return load();
          })
        },
        name
      );
    ticked.clear();
    enable();
    remember('history', query);
    fill(
      line,
      command(
        [
          'imslab list',
          ...search
            .split(' ')
            .filter(Boolean)
            .map(word => (/^[\w.=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`))
        ].join(' ')
      )
    );
    keepingFocus(() =>
      fill(
        list,
        !total
          ? h(
              'p',
              { class: 'empty soft' },
              search
                ? 'No run has all of those words.'
                : ['No runs yet. ', h('a', { href: '#/lab' }, 'Make the first in the lab.')]
            )
          : [
              table(
                'Runs',
                [
                  'Choose',
                  '>Run',
                  'Scheme',
                  'Owner',
                  'Engine',
                  'Status',
                  '>Measured ms',
                  '>Predicted ms',
                  'Label',
                  'Settings',
                  'When'
                ],
                runs.map(row)
              ),
              h(
                'p',
                { class: 'row' },
                turnTo('Newer', offset - PAGE),
                `${Math.min(offset + 1, total)} to ${offset + runs.length} of ${total}`,
                turnTo('Older', offset + PAGE)
              )
            ]
      )
    );
  }

  await load();
  return [
    h('h1', {}, 'History'),
    h(
      'div',
      { class: 'card' },
      h(
        'div',
        { class: 'row' },
        h('input', {
          type: 'search',
          class: 'grow',
          value: query.get('search'),
          placeholder: 'Search: fim, failed, a label, delay.access2=30',
          'aria-label': 'Search',
          oninput: event => change('search')(event.target.value)
        }),
        actions
      ),
      h(
        'p',
        { class: 'row' },
        !!me.name && checkbox('Only my runs', own(), on => change('whose')(on ? 'own' : 'all')),
        checkbox('Attempts that were disturbed, and repeated', query.get('attempts') === 'true', change('attempts'))
      ),
      progress,
      failure,
      list
    ),
    line
  ];
}
