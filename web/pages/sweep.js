// One parameter over a range, for each of some values of a second.
import { forgetShownRuns, holdJob, paramsIn, remember } from './address.js';
import { api, follow, guarded, oneAtATime } from './api.js';
import { checkbox, command, fill, h, select, words } from './dom.js';
import { everyRun, serverFigure } from './figure.js';

/** @param {Context} context */
export async function sweep({ catalogue, query, signal }) {
  const defaults = {
    x: 'delay.access2',
    from: '10',
    to: '90',
    step: '40',
    second: '',
    values: '',
    repeat: '1',
    metric: 'signalling_ms',
    schemes: 'ims,fim',
    engine: 'virtual'
  };
  const get = (/** @type {keyof typeof defaults} */ key) => query.get(key) ?? defaults[key];
  const chosen = new Set(get('schemes').split(','));
  const [problem, failure] = [0, 1].map(() => h('p', { class: 'error', role: 'alert' }));
  const [progress, line, range, about] = [h('div'), h('div'), h('span', { class: 'row end' }), h('p', { class: 'soft' })];
  const plot = h(
    'div',
    { class: 'card' },
    h('p', { class: 'empty soft' }, 'Choose a parameter and a range, and the points appear here as their runs end.')
  );
  const param = () => catalogue.params.find(p => p.name === get('x')) ?? catalogue.params[0];
  const sweepable = catalogue.params.filter(p => p.type !== 'text' && p.name !== 'engine').map(p => [p.name, p.name]);
  const notice = h('p', { class: 'notice', role: 'status' });
  const held = paramsIn(catalogue, query);
  let [checked, busy] = [0, false];

  const request = () => {
    const { name, choices, type } = param();
    const unit = type === 'percent' ? '%' : '';
    const values =
      choices?.join() ??
      (type === 'switch' ? 'off,on' : [get('from'), get('to'), get('step')].map(value => value + unit).join(':'));
    return {
      schemes: [...chosen],
      vary: [`${name}=${values}`, ...(get('second') ? [`${get('second')}=${get('values')}`] : [])],
      repeat: get('repeat'),
      params: { ...held, engine: get('engine') }
    };
  };
  const record = () => signal.aborted || remember('sweep', query);
  const draw = oneAtATime(
    guarded(failure, async () => {
      if (!query.get('runs')) return;
      fill(
        plot,
        notice,
        await serverFigure(
          `chart?${new URLSearchParams({ runs: query.get('runs') ?? '', x: get('x'), metric: get('metric') })}`,
          'sweep'
        ),
        everyRun(query.get('runs') ?? '')
      );
      fill(notice).parentElement?.classList.remove('stale');
    })
  );
  /** The chart stays until the next run, but the address lets go of it. */
  const outdate = () => {
    for (const key of ['runs', 'job']) query.delete(key);
    fill(notice, 'This chart is for earlier settings. Press Run.').parentElement?.classList.add('stale');
  };
  const check = guarded(failure, async () => {
    const turn = ++checked;
    /** @type {Model} */
    const model = await api('model?lenient=1', 'POST', request());
    if (turn !== checked) return;
    fill(problem, model.error);
    fill(
      line,
      !model.error && command(`${model.command}${get('metric') === defaults.metric ? '' : ` --metric ${get('metric')}`}`)
    );
    start.disabled = busy || !!model.error;
    record();
  });
  const set = (/** @type {string} */ key) => (/** @type {Event} */ event) => {
    query.set(key, /** @type {HTMLInputElement} */ (event.target).value);
    if (key === 'x') drawRange(true);
    (key === 'metric' ? draw : outdate)();
    check();
  };
  const input = (/** @type {keyof typeof defaults} */ key, /** @type {string} */ name) =>
    h('label', { class: 'over' }, name, h('input', { name: key, value: get(key), inputmode: 'decimal', oninput: set(key) }));

  function drawRange(suggest = false) {
    const { min, max, unit, help, type, default: usual } = param();
    const low = Math.max(min ?? 0, Math.min(Number(usual), 0));
    const step = type === 'count' ? 1 : type === 'percent' ? 5 : Math.abs(Number(usual)) / 2 || 10;
    if (suggest)
      Object.entries({ from: low, to: Math.min(max ?? 0, low + 3 * step), step }).forEach(([key, value]) =>
        query.set(key, String(value))
      );
    fill(about, help);
    fill(range, min != null && [input('from', `From ${unit && `(${unit})`}`), input('to', 'To'), input('step', 'Step')]);
  }

  const measure = guarded(failure, async (/** @type {Promise<Job>} */ submitted) => {
    const done = (/** @type {Job} */ job) => {
      if (query.get('job') !== String(job.id)) return;
      query.set('runs', job.runs.join());
      record();
      draw();
    };
    busy = start.disabled = true;
    await holdJob(submitted, query, record, async first => {
      const { error } = await follow(first, progress, signal, { done });
      forgetShownRuns();
      await draw();
      if (error) fill(failure, error);
    }).finally(() => {
      busy = start.disabled = false;
    });
  });
  const start = h('button', { class: 'primary', id: 'run', onclick: () => measure(api('runs', 'POST', request())) }, 'Run');
  drawRange();
  await Promise.all([check(), draw()]);
  if (query.has('job')) measure(api(`jobs/${Number(query.get('job'))}`));
  return [
    h('h1', {}, 'Sweep a parameter'),
    h(
      'div',
      { class: 'card' },
      h(
        'div',
        { class: 'row end' },
        h('label', { class: 'over' }, 'Parameter', select(sweepable, get('x'), { name: 'x', onchange: set('x') })),
        range,
        h(
          'label',
          { class: 'over' },
          'Second parameter',
          select([['', 'none'], ...sweepable], get('second'), { name: 'second', onchange: set('second') })
        ),
        h(
          'label',
          { class: 'over' },
          'Its values',
          h('input', { name: 'values', value: get('values'), placeholder: '10,50 or 0:90:30', oninput: set('values') })
        ),
        input('repeat', 'Repeats'),
        h(
          'label',
          { class: 'over' },
          'Engine',
          select(
            [
              ['virtual', 'virtual time'],
              ['real', 'real time']
            ],
            get('engine'),
            { name: 'engine', onchange: set('engine') }
          )
        ),
        h(
          'label',
          { class: 'over' },
          'Show',
          select(Object.entries(catalogue.metrics), get('metric'), { name: 'metric', onchange: set('metric') })
        ),
        start
      ),
      about,
      !!words(held) && h('p', {}, `From the lab: ${words(held)}. `, h('a', { href: '#/sweep' }, 'Start from the defaults')),
      h(
        'div',
        { class: 'row' },
        catalogue.schemes.map(scheme =>
          checkbox(scheme.title, chosen.has(scheme.name), on => {
            chosen[on ? 'add' : 'delete'](scheme.name);
            query.set('schemes', [...chosen].join());
            outdate();
            check();
          })
        )
      ),
      progress,
      problem,
      failure
    ),
    plot,
    line
  ];
}
