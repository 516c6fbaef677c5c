// The papers' figures, and their claims.
import { holdJob, remember } from './address.js';
import { api, follow, guarded, oneAtATime } from './api.js';
import { checkbox, command, fill, h, select, table } from './dom.js';
import { serverFigure } from './figure.js';

/** @param {Claim[]} claims @param {(claim: Claim) => Child} last @param {string} heading */
const claimsTable = (claims, last, heading) =>
  table(
    'Claims',
    ['Claim', 'Series', 'At', '>Published', '>Equation', '>Measured', 'Unit', '>Ratio', 'Engine', 'Verdict', heading],
    claims.map(c => [
      c.id,
      c.series,
      c.x,
      c.published,
      c.equation ?? '–',
      c.measured ?? '–',
      c.unit,
      c.ratio ?? '–',
      c.engine ?? '–',
      h('span', { class: c.verdict }, c.verdict),
      last(c)
    ]),
    'claims'
  );

/** @param {Context} context */
export async function papers({ path, query, signal }) {
  /** @type {{ experiments: Experiment[], rule: string }} */
  const { experiments, rule } = await api('experiments');
  const id = path || 'fim-8a';
  const quick = (query.get('quick') ?? (id === 'claims' ? '0' : '1')) === '0' ? 0 : 1;
  const routeOf = (/** @type {string} */ name) => `experiments/${encodeURIComponent(name)}?quick=${quick}&engine=virtual`;
  const route = routeOf(id);
  const [failure, progress, body, state] = [
    h('p', { class: 'error', role: 'alert' }),
    h('div'),
    h('div', { class: 'stack' }),
    h('span', { class: 'soft' })
  ];
  const record = () => signal.aborted || remember(`papers/${id}`, query);

  async function drawExperiment() {
    /** @type {Experiment} */
    const e = await api(route);
    const figures = await Promise.all(e.charts.map((_, i) => serverFigure(`${route}&chart=${i + 1}`, e.id)));
    start.hidden = !e.runs;
    fill(state, e.runs ? `${e.stored} of its ${e.runs} runs are stored.` : 'This one is a simulation, and needs no lab.');
    fill(
      body,
      h('div', { class: 'card' }, h('h2', {}, e.source), h('div', { class: 'pair' }, figures), h('p', {}, e.why)),
      e.claims.length > 0 &&
        h(
          'div',
          { class: 'card' },
          claimsTable(
            e.claims,
            c => `${c.basis === 'measured' ? '' : 'By construction. '}${c.reason.replace(e.why, '')} ${c.note}`,
            'Reason'
          )
        )
    );
  }

  async function drawClaims() {
    /** @type {Claim[]} */
    const claims = (await api(`claims?quick=${quick}&engine=virtual`)).claims;
    fill(start, 'Run them all');
    fill(
      state,
      ['reproduced', 'trend', 'differs', 'not-run']
        .map(verdict => `${claims.filter(c => c.verdict === verdict && c.basis === 'measured').length} ${verdict}`)
        .join(', ')
    );
    fill(
      body,
      h(
        'div',
        { class: 'card' },
        h('a', { class: 'button', href: `/api/claims?quick=${quick}&engine=virtual&format=csv`, download: '' }, 'Download CSV'),
        claimsTable(claims, c => h('a', { href: `#/papers/${c.experiment}?quick=${quick}` }, c.experiment), 'Experiment')
      )
    );
  }

  const redraw = oneAtATime(guarded(failure, id === 'claims' ? drawClaims : drawExperiment));
  const watch = (/** @type {Promise<Job>} */ submitted) =>
    holdJob(submitted, query, record, async first => {
      const { error } = await follow(first, progress, signal, id === 'claims' ? {} : { done: redraw });
      if (error) throw new Error(error);
    });

  /** While a verdict is in doubt, the server asks for more seeds. @param {string} name */
  async function complete(name) {
    for (let before = -1; !signal.aborted;) {
      /** @type {Experiment} */
      const { stored, runs } = await api(routeOf(name));
      if (stored === runs || stored === before) return;
      before = stored;
      if (id === 'claims') fill(state, `Running ${name}…`);
      await watch(api(routeOf(name), 'POST'));
    }
  }

  const measure = guarded(failure, async (/** @type {Promise<Job> | null} */ resumed) => {
    start.disabled = true;
    try {
      if (resumed) await watch(resumed);
      /** @type {Claim[]} */
      const claims = id === 'claims' ? (await api('claims?quick=1&engine=virtual')).claims : [];
      for (const name of id === 'claims' ? new Set(claims.map(claim => claim.experiment)) : [id]) await complete(name);
    } finally {
      await redraw();
      start.disabled = false;
    }
  });
  const start = h('button', { class: 'primary', id: 'run', onclick: () => measure(null) }, 'Run');
  await (id === 'claims' ? drawClaims : drawExperiment)();
  if (query.has('job')) measure(api(`jobs/${Number(query.get('job'))}`));
  return [
    h('h1', {}, 'The papers'),
    h(
      'div',
      { class: 'card' },
      h(
        'div',
        { class: 'row' },
        select([['claims', 'Every claim, in one table'], ...experiments.map(e => [e.id, `${e.id}: ${e.title}`])], id, {
          id: 'figure',
          'aria-label': 'Figure',
          onchange: event => {
            location.hash = `#/papers/${event.target.value}?quick=${event.target.value === 'claims' ? 0 : quick}`;
          }
        }),
        checkbox(
          'Every point, with repeats and intervals',
          !quick,
          on => {
            location.hash = `#/papers/${id}?quick=${on ? 0 : 1}`;
          },
          'every'
        ),
        start,
        state
      ),
      progress,
      failure
    ),
    body,
    h('p', { class: 'soft' }, `Verdicts. ${rule}`),
    command(`imslab reproduce${id === 'claims' ? '' : ` ${id}`}${quick ? ' --quick' : ''}`)
  ];
}
