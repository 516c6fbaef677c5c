// The lab: change the network, and see at once what it does. Run measures it for keeps.
import { asQuery, forgetShownRuns, holdJob, labAddress, paramsIn, remember } from './address.js';
import { api, follow, guarded, oneAtATime, runsOf, summaryOf } from './api.js';
import { OF_ONE_RUN } from './board.js';
import { checkbox, command, fill, fixed, h, select, titleOf, upload, words } from './dom.js';
import { serverFigure } from './figure.js';
import { Form } from './form.js';
import { Outcome } from './outcome.js';
import { Drawing } from './topology.js';

/** @param {Example[]} examples @param {Params} values */
function examplePicker(examples, values) {
  const text = (/** @type {Params} */ params) => String(asQuery({ ...params, engine: '' }).sort());
  const example = examples.find(e => Object.keys(e.params).length && text(e.params) === text(values));
  const onchange = (/** @type {Event} */ event) => {
    const e = examples.find(({ id }) => id === /** @type {HTMLSelectElement} */ (event.target).value);
    location.hash = e ? labAddress({ ...e, name: '', params: { ...e.params, engine: values.engine } }) : '#/lab';
  };
  return h(
    'div',
    {},
    select([['', 'The defaults, or an example…'], ...examples.map(e => [e.id, e.name])], example?.id ?? '', {
      id: 'example',
      'aria-label': 'Example scenario',
      onchange
    }),
    example && h('p', { class: 'soft' }, example.about)
  );
}

/** @param {Context} context */
export async function lab(context) {
  const { catalogue, query, signal } = context;
  /** @type {Example[]} */
  const examples = (await api('scenarios')).scenarios;
  const chosen = new Set(query.get('schemes')?.split(',') ?? catalogue.schemes.filter(s => !s.extra).map(s => s.name));
  /** @type {Params} */
  const values = { engine: 'virtual', ...paramsIn(catalogue, query) };
  const [problem, failure] = [0, 1].map(() => h('p', { class: 'error', role: 'alert' }));
  const [picker, progress, editor, line] = [h('div', { class: 'schemes' }), h('div'), h('div'), h('div')];
  const [signalPlot, chips] = [h('div'), h('div', { class: 'row chips' })];
  const sweep = h('a', { class: 'button' }, 'Sweep from here');
  let [edited, busy, editing] = ['', false, false];

  const names = () => catalogue.schemes.map(s => s.name).filter(name => chosen.has(name));
  const plan = () => ({
    schemes: names(),
    params: { ...values },
    seed: query.get('seed') ?? 1,
    repeat: query.get('repeat') ?? 1,
    name: query.get('name') ?? ''
  });
  const record = (step = false) => {
    for (const { name } of catalogue.params) query.delete(name);
    for (const [key, value] of [['schemes', names().join()], ...asQuery(values)]) query.set(key, value);
    sweep.href = `#/sweep?${new URLSearchParams([['schemes', names().join()], ...asQuery(values)])}`;
    if (!signal.aborted) remember('lab', query, step);
  };
  const update = oneAtATime(
    guarded(failure, async () => {
      const asked = plan();
      if (await predict(asked)) await (query.has('runs') ? showStored() : preview(asked));
      if (query.has('try')) await showTrial();
    })
  );
  /** One drag, or the typing of one value, is one step for Back. */
  const changed = () => {
    for (const key of ['runs', 'job']) query.delete(key);
    record(!editing);
    editing = true;
    update();
  };
  const form = new Form(catalogue.params, values, changed);
  const drawing = new Drawing(editLink);
  /** A fault that was clicked into the ladder is a message's number, so it belongs to the one scheme in focus. */
  const trial = () => ({
    ...plan(),
    schemes: [outcome.focus(names()).scheme],
    params: { ...values, faults: [values.faults, query.get('try')].filter(Boolean).join('; ') }
  });
  let tried = '';
  const showTrial = oneAtATime(
    guarded(failure, async () => {
      tried = query.get('try') ?? '';
      fill(line, command((await api('model', 'POST', tried ? trial() : plan())).command));
      outcome.drawBars(tried ? await api('preview', 'POST', { ...trial(), repeat: 1 }) : null);
    })
  );
  const outcome = new Outcome(
    context,
    drawing,
    step => {
      record(step);
      if (tried !== (query.get('try') ?? '')) showTrial();
    },
    update
  );

  outcome.summary.append(signalPlot);
  outcome.notice.before(chips);

  const rows = catalogue.schemes.map(scheme => {
    const time = h('span', { class: 'soft' });
    picker.append(
      h(
        'div',
        { class: 'scheme', 'data-term': scheme.name },
        checkbox(scheme.title, chosen.has(scheme.name), on => {
          chosen[on ? 'add' : 'delete'](scheme.name);
          if (!on && outcome.focus([scheme.name, ...names()]).scheme === scheme.name)
            OF_ONE_RUN.forEach(key => query.delete(key));
          changed();
        }),
        time
      )
    );
    return { name: scheme.name, time };
  });

  /** @param {Plan} asked */
  async function predict(asked) {
    /** @type {Model} */
    const model = chosen.size ? await api('model?lenient=1', 'POST', asked) : { error: 'Choose at least one scheme.' };
    fill(problem, !form.show(model) && model.error);
    start.disabled = busy || !!model.error;
    fill(
      chips,
      Object.keys(values)
        .filter(key => key !== 'engine')
        .map(key =>
          h(
            'button',
            {
              title: 'Back to the default',
              onclick: () => {
                delete values[key];
                changed();
                editing = false;
              }
            },
            `${words(Object.fromEntries(asQuery({ [key]: values[key] })))} ×`
          )
        )
    );
    for (const button of engines) button.setAttribute('aria-pressed', String(button.id === `engine-${values.engine}`));
    if (model.error) return outcome.outdate('Correct the setting first.');
    for (const { name, time } of rows) {
      const ms = model.schemes.find(row => row.scheme === name)?.predicted_ms;
      fill(time, ms != null && `${fixed(ms)} ms`);
    }
    drawing.draw(model.topology, model.params, edited);
    fill(line, command(model.command));
    fill(signalPlot, !!values['signal.trace'] && (await serverFigure('signal?', 'signal', asked)));
    return model;
  }

  /** @param {Plan} asked */
  async function preview(asked) {
    if (asked.params.engine !== 'virtual')
      return outcome.outdate(busy ? '' : 'Press Run to measure in real time. It takes some seconds.');
    const { scheme, handover } = outcome.focus(asked.schemes);
    /** @type {Preview | void} */
    const answer = await api(`preview?flow=${scheme}&handover=${handover}`, 'POST', { ...asked, repeat: 1 }).catch(error =>
      outcome.outdate(`There is no preview: ${error.message} Run takes more.`)
    );
    const run = answer?.runs.find(each => each.flow);
    if (answer && run?.flow)
      await outcome.show(
        answer.runs,
        answer.summary,
        run,
        run.flow,
        h('span', { class: 'soft' }, `A preview${run.chance ? ` of seed ${run.seed}` : ''}. Run stores it.`)
      );
  }

  async function showStored() {
    const { runs, missing } = await runsOf(query.get('runs')?.split(',') ?? []);
    if (!runs.length) {
      query.delete('runs');
      return preview(plan());
    }
    const { scheme, handover } = outcome.focus(runs.map(each => each.scheme));
    const run = runs.find(each => each.scheme === scheme) ?? runs[0];
    const flow = await api(`runs/${run.id}/flow?handover=${Math.min(handover, run.handovers.length)}`);
    await outcome.show(runs, await summaryOf(runs), run, flow, [
      missing,
      h('span', { class: 'soft' }, `${runs.length} run${runs.length > 1 ? 's' : ''} stored`),
      h('a', { class: 'button', href: `#/run/${run.id}` }, 'Listen and capture'),
      h('a', { class: 'button', href: `#/compare/${runs.map(each => each.id)}` }, 'Compare in detail')
    ]);
  }

  /** @param {Link} link */
  function editLink(link) {
    const name = link.name.startsWith('media')
      ? 'internet'
      : link.name === 'ring'
        ? 'ar_ar'
        : link.name === 'home'
          ? 'core1'
          : link.name;
    edited = link.name;
    fill(
      editor,
      h('h2', {}, `The link ${name}`),
      name !== link.name && h('p', { class: 'soft' }, 'The link that you chose follows from this one.'),
      form.field(`delay.${name}`, { title: 'Delay', slider: 300 }),
      ['Jitter', 'Loss', 'Rate'].map(title => form.field(`${title.toLowerCase()}.${name}`, { title }))
    );
    editor.querySelector('input')?.focus();
    update();
  }

  /** @param {Promise<Job>} submitted */
  async function measure(submitted) {
    const [asked, watched] = [JSON.stringify(plan()), outcome.focus(names()).scheme];
    busy = start.disabled = true;
    await holdJob(submitted, query, record, async first => {
      const live = first.engine === 'real';
      if (live) {
        outcome.player.stop();
        outcome.open('network');
        outcome.inside.scrollIntoView({ block: 'nearest' });
      }
      const job = await follow(first, progress, signal, {
        packet: (scheme, m) => live && scheme === watched && outcome.player.live(m, titleOf(catalogue, scheme))
      });
      forgetShownRuns();
      if (asked === JSON.stringify(plan())) query.set('runs', job.runs.join());
      else
        fill(
          progress,
          h('p', {}, 'The settings changed while it ran. ', h('a', { href: `#/compare/${job.runs}` }, 'See its results.'))
        );
    }).finally(() => {
      busy = start.disabled = false;
    });
    await update();
  }

  async function run() {
    if (!query.has('try')) return measure(api('runs', 'POST', plan()));
    const job = await api('runs', 'POST', trial());
    location.hash = `${labAddress(trial())}&job=${job.id}`;
  }

  const openScenario = guarded(failure, async (/** @type {File[]} */ [file]) => {
    /** @type {Plan} */
    const read = await api('scenarios', 'POST', { name: file.name, text: await file.text() });
    location.hash = labAddress({ ...read, params: { engine: values.engine, ...read.params } });
  });
  const openTrace = guarded(failure, async (/** @type {File[]} */ [file]) => {
    values['signal.trace'] = (await file.text())
      .trim()
      .split(/\r\n?|\n/)
      .join('|');
    changed();
  });
  const start = h('button', { class: 'primary', id: 'run', onclick: guarded(failure, run) }, 'Run');
  const engines = [
    ['virtual', 'Virtual time'],
    ['real', 'Real time']
  ].map(([engine, name]) =>
    h(
      'button',
      {
        id: `engine-${engine}`,
        onclick: () => {
          values.engine = engine;
          query.delete('try');
          changed();
          editing = false;
        }
      },
      name
    )
  );
  const count = (/** @type {string} */ key, /** @type {string} */ name) =>
    h(
      'label',
      {},
      `${name} `,
      h('input', {
        name: key,
        type: 'number',
        min: key === 'seed' ? 0 : 1,
        value: query.get(key) ?? 1,
        oninput: event => {
          query.set(key, event.target.value || '1');
          changed();
        }
      })
    );
  const controls = h(
    'section',
    { class: 'card stack controls', 'aria-label': 'Settings' },
    h('div', {}, h('div', { class: 'row spread' }, h('span', { class: 'switch' }, engines), start), progress, problem, failure),
    editor,
    h(
      'div',
      {},
      form.field('delay.access2', { title: 'Radio delay on LTE', slider: 150 }),
      form.field('delay.internet', { title: 'Delay to the far end', slider: 300 }),
      form.field('delay.core2', { title: 'Delay to the home network', slider: 150 })
    ),
    h('div', { class: 'row' }, count('seed', 'Seed'), count('repeat', 'Repeats')),
    h('div', {}, h('h2', {}, 'Schemes, and what is predicted'), picker),
    examplePicker(examples, values),
    h(
      'div',
      { class: 'row' },
      upload('Open a scenario', { id: 'scenario' }, openScenario),
      upload('Open a signal trace', { id: 'trace' }, openTrace),
      sweep
    )
  );
  record();
  await update();
  if (query.has('job')) guarded(failure, () => measure(api(`jobs/${Number(query.get('job'))}`)))();
  return h(
    'div',
    {
      class: 'lab',
      onchange: () => {
        editing = false;
        record();
      }
    },
    outcome.summary,
    controls,
    outcome.inside,
    h('div', { class: 'card rest' }, h('h2', {}, 'All parameters'), form.all(), line)
  );
}
