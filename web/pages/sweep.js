// One parameter over a range.
import { api, follow, guarded } from './api.js';
import { checkbox, command, fill, h, remember, select } from './dom.js';
import { serverFigure } from './figure.js';

/** @param {Context} context */
export async function sweep({ catalogue, query, signal }) {
  const defaults = { x: 'delay.access2', from: '10', to: '90', step: '40', repeat: '2', metric: 'signalling_ms', schemes: 'ims,fim', engine: 'real' };
  const get = (/** @type {keyof typeof defaults} */ key) => query.get(key) ?? defaults[key];
  const chosen = new Set(get('schemes').split(','));
  const [problem, failure] = [0, 1].map(() => h('p', { class: 'error', role: 'alert' }));
  const [progress, line, range, about] = [h('div'), h('div'), h('span', { class: 'row end' }), h('p', { class: 'soft' })];
  const plot = h('div', { class: 'card' }, h('p', { class: 'empty soft' }, 'Choose a parameter and a range, and the points appear here as their runs end.'));
  const param = () => catalogue.params.find(p => p.name === get('x')) ?? catalogue.params[0];
  let [drawn, checked, busy] = [0, 0, false];

  const request = () => {
    const { name, choices, type } = param();
    const unit = type === 'percent' ? '%' : '';
    const values = choices?.join() ?? (type === 'switch' ? 'off,on' : [get('from'), get('to'), get('step')].map(value => value + unit).join(':'));
    return { schemes: [...chosen], vary: [`${name}=${values}`], repeat: get('repeat'), params: get('engine') === 'real' ? {} : { engine: get('engine') } };
  };
  const record = () => signal.aborted || remember('sweep', query);
  const draw = guarded(failure, async () => {
    const turn = ++drawn;
    if (!query.has('runs')) return;
    const figure = await serverFigure(`chart?${new URLSearchParams({ runs: query.get('runs') ?? '', x: get('x'), metric: get('metric') })}`, 'sweep');
    if (turn === drawn) fill(plot, figure);
  });
  const check = guarded(failure, async () => {
    const turn = ++checked;
    /** @type {Model} */
    const model = await api('model?lenient=1', 'POST', request());
    if (turn !== checked) return;
    fill(problem, model.error);
    fill(line, !model.error && command(`${model.command}${get('metric') === defaults.metric ? '' : ` --metric ${get('metric')}`}`));
    start.disabled = busy || !!model.error;
    record();
  });
  const set = (/** @type {string} */ key) => (/** @type {Event} */ event) => {
    query.set(key, /** @type {HTMLInputElement} */ (event.target).value);
    if (key === 'x') { query.delete('runs'); drawRange(true); }
    if (key === 'metric') draw();
    check();
  };
  const input = (/** @type {keyof typeof defaults} */ key, /** @type {string} */ name) =>
    h('label', { class: 'over' }, name, h('input', { name: key, value: get(key), inputmode: 'decimal', oninput: set(key) }));

  function drawRange(suggest = false) {
    const { min, max, unit, help, type, default: usual } = param();
    const low = Math.max(min ?? 0, Math.min(Number(usual), 0));
    const step = type === 'count' ? 1 : type === 'percent' ? 5 : Math.abs(Number(usual)) / 2 || 10;
    if (suggest) Object.entries({ from: low, to: Math.min(max ?? 0, low + 3 * step), step }).forEach(([key, value]) => query.set(key, String(value)));
    fill(about, help);
    fill(range, min != null && [input('from', `From ${unit && `(${unit})`}`), input('to', 'To'), input('step', 'Step')]);
  }

  const start = h('button', {
    class: 'primary', id: 'run',
    onclick: guarded(failure, async () => {
      busy = start.disabled = true;
      const done = (/** @type {Job} */ job) => { query.set('runs', job.runs.join()); record(); draw(); };
      try {
        fill(failure, (await follow(await api('runs', 'POST', request()), progress, signal, { done })).error);
      } finally {
        busy = start.disabled = false;
      }
    }),
  }, 'Run');
  drawRange();
  await Promise.all([check(), draw()]);
  return [
    h('h1', {}, 'Sweep a parameter'),
    h('div', { class: 'card' }, h('div', { class: 'row end' },
      h('label', { class: 'over' }, 'Parameter', select(catalogue.params.filter(p => p.type !== 'text').map(p => [p.name, p.name]), get('x'), { name: 'x', onchange: set('x') })),
      range, input('repeat', 'Repeats'),
        h('label', { class: 'over' }, 'Engine', select([['real', 'real time'], ['virtual', 'virtual time']], get('engine'), { name: 'engine', onchange: set('engine') })), h('label', { class: 'over' }, 'Show', select(Object.entries(catalogue.metrics), get('metric'), { name: 'metric', onchange: set('metric') })), start),
    about, h('div', { class: 'row' }, catalogue.schemes.map(scheme => checkbox(scheme.title, chosen.has(scheme.name), on => {
      chosen[on ? 'add' : 'delete'](scheme.name);
      query.set('schemes', [...chosen].join());
      check();
    }))), progress, problem, failure),
    plot, line,
  ];
}
