// The teacher's view: one table of students and questions, and marking one question for the whole class.
import { remember } from './address.js';
import { api, call, guarded } from './api.js';
import { empty, fill, h, keepingFocus, prose, sheetPicker, table, upload } from './dom.js';
import { save } from './figure.js';
import { addFile } from './handin.js';

const MARKS = new Map([
  [1, '✓'],
  [0.5, '½'],
  [0, '✗']
]);

/** @param {Work} work */
function runsCell({ handed_in: handed }) {
  if (!handed) return '';
  const wrong = handed.runs.filter(run => run.problem);
  return [
    wrong.length
      ? h(
          'details',
          {},
          h('summary', { class: 'failed' }, `✗ ${wrong.length} of ${handed.runs.length} in doubt`),
          wrong.map(run => h('small', {}, `Run ${run.id} ${run.problem}`))
        )
      : handed.runs.length
        ? h('span', { class: 'ok' }, `✓ ${handed.runs.length} ${handed.runs.length === 1 ? 'holds' : 'hold'}`)
        : h('span', { class: 'soft' }, 'none'),
    Object.entries(handed.verdicts).map(([scheme, { broken, error }]) =>
      h(
        'small',
        { class: error || broken.length ? 'failed' : 'ok' },
        `${scheme}: ${error ?? (broken.length ? `breaks ${broken.join(', ')}` : 'passes')}`
      )
    )
  ];
}

/** @param {Context} context */
export async function check({ me, path, query, signal }) {
  if (!me.teacher)
    return empty('This view is the teacher’s', 'Press the name button, and give the teacher’s key that the server printed.');
  /** @type {Record<string, Sheet>} */
  const all = (await api('sheets')).sheets;
  const id = Object.hasOwn(all, path) ? path : Object.keys(all)[0];
  const { questions } = all[id];
  /** @type {Step[]} */
  const model = (await api(`sheets/${id}/answers`)).answers;
  const [failure, progress, overview, marking] = [
    h('p', { class: 'error', role: 'alert' }),
    h('div', { role: 'status' }),
    h('div'),
    h('div', { class: 'card' })
  ];
  /** @type {Work[]} */
  let students = [];
  const current = () => Math.min(Math.max(Number(query.get('question')) || 1, 1), questions.length);

  function drawOverview() {
    const count = (/** @type {string} */ state) => students.filter(work => work.state === state).length;
    fill(
      overview,
      h('p', {}, `${count('handed in')} of ${students.length} have handed in, and ${count('started')} more have started.`),
      table(
        'The class',
        ['Student', 'State', ...questions.map((_, i) => `>Q${i + 1}`), '>Total', 'Runs', 'Copies'],
        students.map(work => [
          work.student,
          h('span', { class: work.handed_in ? 'ok' : 'soft' }, work.state),
          ...questions.map((_, i) => {
            const mark = work.marks[i + 1];
            return mark == null
              ? h('span', { class: 'soft' }, (work.handed_in ?? work).answers[i] ? '?' : '–')
              : h('span', { class: mark ? 'ok' : 'failed' }, MARKS.get(mark) ?? mark);
          }),
          Object.values(work.marks).reduce((a, b) => a + b, 0),
          runsCell(work),
          h(
            'span',
            { class: 'failed' },
            Object.entries(work.copies)
              .map(([other, what]) => `same ${what} as ${other}`)
              .join('; ')
          )
        ]),
        'dense'
      ),
      h(
        'p',
        { class: 'soft' },
        '? is an answer without a mark yet. An answer that is a figure is marked at hand-in, against the lab’s own result.'
      )
    );
  }

  /** @param {Work} work @param {number} row @param {number} question */
  const markButtons = (work, row, question) =>
    h(
      'span',
      { class: 'switch' },
      [...MARKS].map(([mark, sign]) =>
        h(
          'button',
          {
            id: `mark-${row}-${mark * 2}`,
            'aria-label': `${mark} for ${work.student}`,
            'aria-pressed': String(work.marks[question] === mark),
            onclick: guarded(failure, async () => {
              await api(`sheets/${id}/marks`, 'PATCH', { student: work.student, question, mark });
              work.marks[question] = mark;
              draw();
            })
          },
          sign
        )
      )
    );

  function drawMarking() {
    const number = current();
    const choose = (/** @type {number} */ chosen) => {
      query.set('question', String(chosen));
      remember(`check/${id}`, query);
      draw();
    };
    const own = Object.keys(all[id].own).length > 0;
    fill(
      marking,
      h(
        'div',
        { class: 'model' },
        h(
          'div',
          { class: 'row' },
          h('h2', {}, 'Mark question'),
          h(
            'span',
            { class: 'switch' },
            questions.map((_, i) =>
              h(
                'button',
                { id: `question-${i + 1}`, 'aria-pressed': String(i + 1 === number), onclick: () => choose(i + 1) },
                i + 1
              )
            )
          )
        ),
        h('p', {}, prose(questions[number - 1].text)),
        !own && h('p', { class: 'why' }, h('b', {}, 'Model answer: '), prose(model[number - 1].text))
      ),
      table(
        'Answers',
        ['Student', 'Answer', ...(own ? ['Model answer, at their delays'] : []), 'Mark'],
        students
          .filter(work => work.state !== 'not started')
          .map((work, row) => [
            [work.student, !work.handed_in && h('small', {}, 'not handed in')],
            h('span', { class: 'typed' }, (work.handed_in ?? work).answers[number - 1] || '(no answer)'),
            ...(own ? [prose(work.handed_in?.model[number - 1]?.text)] : []),
            markButtons(work, row, number)
          ]),
        'dense'
      )
    );
  }

  const draw = () => keepingFocus(() => [drawOverview(), drawMarking()]);
  const refresh = async () => {
    students = (await api(`sheets/${id}/class`)).students;
    draw();
  };
  const addFiles = guarded(failure, async (/** @type {File[]} */ files) => {
    const elsewhere = new Set();
    for (const [i, file] of files.entries()) {
      if (signal.aborted) return;
      fill(progress, `Running file ${i + 1} of ${files.length} again…`);
      await addFile(file, progress, signal).then(
        sheet => sheet === id || elsewhere.add(sheet),
        error => failure.append(`${file.name}: ${error.message}\n`)
      );
    }
    await refresh();
    fill(
      progress,
      `Read ${files.length} file${files.length > 1 ? 's' : ''}. `,
      [...elsewhere].map(sheet => [h('a', { href: `#/check/${sheet}` }, `Some are for ${all[sheet].title}.`), ' '])
    );
  });
  const download = guarded(failure, async () => save(await (await call('marks?format=csv')).blob(), 'marks.csv'));
  await refresh();
  return [
    h(
      'div',
      { class: 'row spread' },
      h('h1', {}, 'The class'),
      h(
        'div',
        { class: 'row' },
        sheetPicker(all, id, 'check'),
        h('button', { onclick: guarded(failure, refresh) }, 'Refresh'),
        upload('Add files that were handed in', { accept: '.json', multiple: true }, addFiles),
        h('button', { onclick: download }, 'Download the marks')
      )
    ),
    h('div', { class: 'card' }, progress, failure, overview),
    marking
  ];
}
