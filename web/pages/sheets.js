// The lab sheets: their steps, a student's answers, and handing in.
import { labAddress } from './address.js';
import { Answers } from './answers.js';
import { api, guarded } from './api.js';
import { checkbox, empty, fill, h, prose, sheetPicker, titleOf, words } from './dom.js';
import { handIn, MOST_RUNS } from './handin.js';

/** @param {Step} step @param {string} name */
const loader = ({ load }, name) =>
  load && h('a', { class: 'button', href: labAddress(load), 'aria-label': `Load in the lab: ${name}` }, 'Load in the lab');

/** @param {Step} step @param {number} i */
const drawStep = (step, i) =>
  step.code
    ? h('pre', { tabindex: 0, role: 'group', 'aria-label': 'Code' }, step.code)
    : step.command
      ? h('div', { class: 'command' }, h('code', {}, step.command), loader(step, `step ${i + 1}`))
      : h('p', {}, prose(step.text));

/** @param {Context} context @param {string} id @param {Sheet} sheet @param {Answers} answers */
async function handInCard({ catalogue, me, signal }, id, sheet, answers) {
  if (!me.name)
    return h(
      'p',
      {},
      'Give your name, at the top of the page. Your answers are then kept on the server, and you can hand them in.'
    );
  const [failure, choices, receipt] = [
    h('p', { class: 'error', role: 'alert' }),
    h('div', { class: 'choices' }),
    h('p', { class: 'ok', role: 'status' })
  ];
  const loads = [...sheet.steps, ...sheet.questions].map(step => step.load?.name);
  /** @type {Map<number, boolean>} */
  const ticked = new Map();
  /** @type {Summary[]} */
  let own = [];
  const isChosen = (/** @type {Summary} */ run) => ticked.get(run.id) ?? loads.includes(run.name);
  const chosen = () =>
    own
      .filter(isChosen)
      .map(run => run.id)
      .sort((a, b) => a - b);
  const confirm = (/** @type {number} */ at) =>
    fill(receipt, at > 0 && `Handed in on ${new Date(at * 1000).toLocaleString()}. You can hand in again.`);
  const refresh = async () => {
    await answers.load();
    own = (await api(`runs?final=1&limit=${MOST_RUNS}&owner=${encodeURIComponent(me.name)}`)).runs.filter(
      (/** @type {Summary} */ run) => run.status !== 'running'
    );
    confirm(answers.handedInAt);
    fill(
      choices,
      own.length
        ? own.map(run =>
            checkbox(
              `Run ${run.id}: ${titleOf(catalogue, run.scheme)}, seed ${run.seed} ${words(run.changed)}`,
              isChosen(run),
              on => ticked.set(run.id, on)
            )
          )
        : 'You have no runs yet. Load a step, and press Run to store it.'
    );
  };
  const submit = guarded(failure, async () => {
    await answers.flush();
    await refresh();
    confirm((await api(`sheets/${id}/hand-in`, 'POST', { runs: chosen() })).handed_in_at);
  });
  const download = guarded(failure, async () => {
    await refresh();
    await handIn(
      me.name,
      id,
      sheet,
      answers.fields.map(field => field.value),
      chosen()
    );
  });
  for (const kind of ['focus', 'stored']) addEventListener(kind, guarded(failure, refresh), { signal });
  await refresh();
  return [
    h('p', {}, 'Your answers go to the teacher with the runs that you tick.'),
    choices,
    h(
      'p',
      { class: 'row' },
      h('button', { class: 'primary', id: 'hand-in', onclick: submit }, 'Hand in'),
      h('button', { onclick: download }, 'Download the file to hand in')
    ),
    receipt,
    failure
  ];
}

/** The view, or with close the panel beside another view. @param {Context} context @param {() => void} [close] */
export async function sheets(context, close) {
  const { path, me } = context;
  /** @type {Record<string, Sheet>} */
  const all = (await api('sheets')).sheets;
  const id = path || Object.keys(all)[0];
  const closer = close && h('button', { id: 'close-sheet', onclick: close }, 'Close');
  if (!Object.hasOwn(all, id)) return empty('There is no such sheet', closer ?? h('a', { href: '#/sheets' }, 'Go to the first'));
  const sheet = all[id];
  const failure = h('p', { class: 'error', role: 'alert' });
  const models = sheet.questions.map(() => h('p', { class: 'why', hidden: true }));
  const typed = new Answers(me, id, sheet);
  await typed.load();
  const reveal = h(
    'button',
    {
      onclick: guarded(failure, async () => {
        /** @type {Step[]} */
        const answers = models[0].hidden ? (await api(`sheets/${id}/answers`)).answers : [];
        models.forEach((place, i) => {
          fill(place, prose(answers[i]?.text)).hidden = !answers.length;
        });
        fill(reveal, answers.length ? 'Hide the answers' : 'Show the answers');
      })
    },
    'Show the answers'
  );
  const withhold = guarded(failure, withheld => api(`sheets/${id}`, 'PATCH', { withheld }));
  return h(
    'div',
    { class: 'stack sheet', onclick: event => event.target.matches('a.button') && sessionStorage.setItem('beside', id) },
    h('div', { class: 'row spread' }, h(close ? 'h2' : 'h1', {}, sheet.title), closer ?? sheetPicker(all, id, 'sheets')),
    h(
      'div',
      { class: 'card' },
      h('h2', {}, 'Steps'),
      !!words(sheet.own) &&
        h('p', { class: 'notice' }, `You have delays of your own, which the buttons set: ${words(sheet.own)}`),
      sheet.steps.map(drawStep)
    ),
    h(
      'div',
      { class: 'card' },
      h('h2', {}, 'Questions'),
      h(
        'ol',
        {},
        sheet.questions.map((question, i) =>
          h(
            'li',
            {},
            h('div', { class: 'row' }, h('p', { class: 'grow' }, prose(question.text)), loader(question, `question ${i + 1}`)),
            typed.fields[i],
            models[i]
          )
        )
      ),
      h(
        'div',
        { class: 'row' },
        sheet.withheld && !me.teacher ? h('span', { class: 'soft' }, 'The teacher is withholding the answers.') : reveal,
        me.teacher && checkbox('Withhold the answers from the students', sheet.withheld, withhold),
        typed.state
      ),
      failure
    ),
    h(
      'div',
      { class: 'card' },
      h(
        'div',
        { class: 'row spread' },
        h('h2', {}, 'Hand in'),
        me.teacher && h('a', { href: `#/check/${id}` }, 'Mark the class')
      ),
      await handInCard(context, id, sheet, typed)
    )
  );
}
