// The lab sheets: their steps, a student's answers, and the file to hand in.
import { labAddress } from './address.js';
import { api, guarded } from './api.js';
import { checkbox, empty, fill, h, select, titleOf, words } from './dom.js';
import { handIn, MOST_RUNS } from './handin.js';

/** Text between backticks is code. @param {string} [text] */
const prose = (text = '') => text.split('`').map((part, i) => (i % 2 ? h('code', {}, part) : part));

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

/** @param {Context} context @param {string} id @param {Sheet} sheet @param {() => string[]} answers */
async function handInCard({ catalogue, me }, id, sheet, answers) {
  if (!me.name) return h('p', {}, 'Give your name, at the top of the page, and you can hand in your answers with your runs.');
  const failure = h('p', { class: 'error', role: 'alert' });
  /** @type {Summary[]} */
  const own = (await api(`runs?final=1&limit=${MOST_RUNS}&owner=${encodeURIComponent(me.name)}`)).runs.filter(
    (/** @type {Summary} */ run) => run.status !== 'running'
  );
  const chosen = new Set(own.filter(run => sheet.steps.some(step => step.load?.name === run.name)).map(run => run.id));
  const download = guarded(failure, () =>
    handIn(
      me.name,
      id,
      sheet,
      answers(),
      [...chosen].sort((a, b) => a - b)
    )
  );
  return [
    h(
      'p',
      {},
      own.length
        ? 'One file holds your answers and the runs that you tick, with their parameters and seeds.'
        : 'You have no runs yet. Load a step, and press Run to store it.'
    ),
    h(
      'div',
      { class: 'choices' },
      own.map(run =>
        checkbox(
          `Run ${run.id}: ${titleOf(catalogue, run.scheme)}, seed ${run.seed} ${words(run.changed)}`,
          chosen.has(run.id),
          on => chosen[on ? 'add' : 'delete'](run.id)
        )
      )
    ),
    h('p', {}, h('button', { class: 'primary', onclick: download }, 'Download the file to hand in')),
    failure
  ];
}

/** @param {Context} context */
export async function sheets(context) {
  const { path, me } = context;
  /** @type {Record<string, Sheet>} */
  const all = (await api('sheets')).sheets;
  const id = path || Object.keys(all)[0];
  if (!Object.hasOwn(all, id)) return empty('There is no such sheet', h('a', { href: '#/sheets' }, 'Go to the first'));
  const sheet = all[id];
  const failure = h('p', { class: 'error', role: 'alert' });
  const models = sheet.questions.map(() => h('p', { class: 'why', hidden: true }));
  const fields = sheet.questions.map((_, i) => {
    const key = (/** @type {string} */ name) => `answer ${id} ${i} ${name}`;
    const kept = localStorage.getItem(key(me.name)) ?? localStorage.getItem(key(''));
    return h(
      'textarea',
      {
        rows: 2,
        maxlength: 4000,
        'aria-label': `Your answer to question ${i + 1}`,
        placeholder: 'Your answer',
        oninput: event => localStorage.setItem(key(me.name), event.target.value)
      },
      kept
    );
  });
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
    { class: 'stack sheet' },
    h(
      'div',
      { class: 'row spread' },
      h('h1', {}, sheet.title),
      select(
        Object.entries(all).map(([key, { title }]) => [key, title]),
        id,
        {
          id: 'sheet',
          'aria-label': 'Sheet',
          onchange: event => {
            location.hash = `#/sheets/${event.target.value}`;
          }
        }
      )
    ),
    h('div', { class: 'card' }, h('h2', {}, 'Steps'), sheet.steps.map(drawStep)),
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
            fields[i],
            models[i]
          )
        )
      ),
      h(
        'div',
        { class: 'row' },
        sheet.withheld && !me.teacher ? h('span', { class: 'soft' }, 'The teacher is withholding the answers.') : reveal,
        me.teacher && checkbox('Withhold the answers from the students', sheet.withheld, withhold)
      ),
      failure
    ),
    h(
      'div',
      { class: 'card' },
      h('div', { class: 'row spread' }, h('h2', {}, 'Hand in'), h('a', { href: '#/check' }, 'Check files that were handed in')),
      await handInCard(context, id, sheet, () => fields.map(field => field.value))
    )
  );
}
