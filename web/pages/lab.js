// The lab: change the network, see what is predicted, and measure it.
import { api, follow, guarded, runsOf } from './api.js';
import { phaseChart, why } from './bars.js';
import { checkbox, command, fill, fixed, h, remember, select, titleOf } from './dom.js';
import { Form } from './form.js';
import { Player } from './player.js';
import { Drawing } from './topology.js';

const OWN_KEYS = ['schemes', 'runs', 'seed', 'job'];

/** @param {Context} context */
export async function lab({ catalogue, query, signal }) {
  /** @type {Example[]} */
  const examples = (await api('scenarios')).scenarios;
  const chosen = new Set(query.get('schemes')?.split(',') ?? catalogue.schemes.filter(s => !s.extra).map(s => s.name));
  /** @type {Params} */
  const values = Object.fromEntries([...query].filter(([key]) => !OWN_KEYS.includes(key)));
  const [problem, failure] = [0, 1].map(() => h('p', { class: 'error', role: 'alert' }));
  const [picker, progress, editor, results, line] = [h('div'), h('div'), h('div'), h('div', { class: 'card', hidden: true }), h('div')];
  const form = new Form(catalogue.params, values, () => { query.delete('runs'); predict(); });
  const drawing = new Drawing(editLink);
  const player = new Player(drawing, signal);
  let [asked, edited, busy] = [0, '', false];

  const names = () => catalogue.schemes.map(s => s.name).filter(name => chosen.has(name));
  const request = () => ({ schemes: names(), params: values, seed: query.get('seed') ?? 1 });
  const record = () => signal.aborted || remember('lab', new URLSearchParams([
    ['schemes', names().join()], ...Object.entries(values).map(([key, value]) => [key, String(value)]),
    ...[...query].filter(([key]) => key !== 'schemes' && OWN_KEYS.includes(key))]));

  const rows = catalogue.schemes.map(scheme => {
    const [bar, time] = [h('i'), h('output')];
    const box = checkbox(h('b', {}, scheme.title), chosen.has(scheme.name), on => { chosen[on ? 'add' : 'delete'](scheme.name); predict(); });
    picker.append(h('div', { class: 'scheme', title: scheme.summary }, box, bar, time));
    return { name: scheme.name, bar, time };
  });

  const predict = guarded(failure, async () => {
    const turn = ++asked;
    /** @type {Model} */
    const model = chosen.size ? await api('model?lenient=1', 'POST', request()) : { error: 'Choose at least one scheme.' };
    if (turn !== asked) return;
    fill(problem, !form.show(model) && model.error);
    start.disabled = busy || !!model.error;
    record();
    if (model.error) return;
    const longest = Math.max(1200, ...model.schemes.map(row => row.predicted_ms));
    for (const { name, bar, time } of rows) {
      const ms = model.schemes.find(row => row.scheme === name)?.predicted_ms;
      bar.style.width = `${100 * (ms ?? 0) / longest}%`;
      fill(time, ms != null && `${fixed(ms)} ms`);
    }
    drawing.draw(model.topology, model.params, edited);
    fill(line, command(model.command));
  });

  /** @param {Link} link */
  function editLink(link) {
    const name = link.name.startsWith('media') ? 'internet' : link.name === 'ring' ? 'ar_ar' : link.name === 'home' ? 'core1' : link.name;
    edited = link.name;
    fill(editor, h('h2', {}, `The link ${name}`), name !== link.name && h('p', { class: 'soft' }, 'The link that you chose follows from this one.'),
      h('div', { class: 'fields' }, form.field(`delay.${name}`, { slider: 300 }), ['jitter', 'loss', 'rate'].map(kind => form.field(`${kind}.${name}`))));
    editor.querySelector('input')?.focus();
    predict();
  }

  /** @param {Run[]} runs @param {Run} run */
  async function replay(runs, run) {
    const flow = await api(`runs/${run.id}/flow?handover=1`);
    drawing.draw(flow.topology, run.params);
    player.replay(flow, select(runs.map(each => [String(each.id), titleOf(catalogue, each.scheme)]), String(run.id), {
      'aria-label': 'Scheme to replay',
      onchange: guarded(failure, event => replay(runs, runs.find(each => String(each.id) === event.target.value) ?? run)),
    }));
  }

  /** @param {(string | number)[]} ids */
  async function showResults(ids) {
    const runs = await runsOf(ids);
    const moved = runs.filter(run => run.handovers.length);
    results.hidden = false;
    fill(results, h('div', { class: 'row spread' }, h('h2', {}, 'How long the call was interrupted'),
      h('a', { class: 'button', href: `#/compare/${ids}` }, 'Compare in detail')), why(catalogue, moved), moved.length > 0 && phaseChart(catalogue, moved),
    runs.filter(run => run.error).map(run => h('p', { class: 'error' }, `${titleOf(catalogue, run.scheme)} failed: ${run.error}`)));
    if (moved.length) await replay(moved, moved.find(run => run.scheme === 'fim') ?? moved[0]);
  }

  /** @param {Promise<Job>} submitted */
  async function measure(submitted) {
    const watched = names()[0];
    busy = start.disabled = true;
    player.stop();
    try {
      const first = await submitted;
      query.set('job', String(first.id));
      record();
      const job = await follow(first, progress, signal, { packet: (scheme, m) => scheme === watched && player.live(m, titleOf(catalogue, scheme)) });
      player.stop();
      query.set('runs', job.runs.join());
      await showResults(job.runs);
    } finally {
      busy = start.disabled = false;
      query.delete('job');
      record();
    }
  }

  const start = h('button', { class: 'primary', id: 'run', onclick: guarded(failure, () => measure(api('runs', 'POST', request()))) }, 'Run');
  const example = examples.find(e => Object.keys(e.params).length === Object.keys(values).length && Object.entries(e.params).every(([key, value]) => parseFloat(String(values[key])) === value || String(values[key]) === String(value)));
  const load = (/** @type {Event} */ event) => {
    const e = examples.find(({ id }) => id === /** @type {HTMLSelectElement} */ (event.target).value);
    const params = Object.entries(e?.params ?? {}).map(([key, value]) => [key, `${value}${key.startsWith('loss.') ? '%' : ''}`]);
    location.hash = e ? `#/lab?${new URLSearchParams([['schemes', e.schemes.join()], ...params, ['seed', String(e.seed)]])}` : '#/lab';
  };
  const page = [
    h('div', {}, h('h1', {}, 'Move a call from Wi-Fi to LTE'),
      h('p', { class: 'soft' }, 'Run builds this network, places a real call and hands it over under each scheme. Click a link to change it.')),
    h('div', { class: 'split lab' },
      h('div', { class: 'stack' }, results, h('div', { class: 'card' }, h('div', { class: 'scroll' }, drawing.element), player.element, editor)),
      h('div', { class: 'card stack' },
        h('div', {}, h('div', { class: 'row spread' }, h('h2', {}, 'Predicted interruption'), start), picker, progress, problem, failure),
        h('div', {}, form.field('delay.access2', { title: 'Radio delay on LTE', slider: 150 }), form.field('delay.internet', { title: 'Delay to the far end', slider: 300 }),
          form.field('delay.core2', { title: 'Delay to the home network', slider: 150 })),
        h('div', {}, select([['', 'The defaults, or an example…'], ...examples.map(e => /** @type {[string, string]} */ ([e.id, e.name]))], example?.id ?? '',
          { 'aria-label': 'Example scenario', onchange: load }), h('p', { class: 'soft' }, example?.about)))),
    line, h('div', { class: 'card' }, h('h2', {}, 'All parameters'), form.all()),
  ];
  await predict();
  if (query.has('job')) guarded(failure, () => measure(api(`jobs/${Number(query.get('job'))}`)))();
  else if (query.has('runs')) guarded(failure, () => showResults(query.get('runs')?.split(',') ?? []))();
  return page;
}
