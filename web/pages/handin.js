// The file that a student hands in, and checking it by running it again.
import { labAddress, planOf } from './address.js';
import { api, follow, guarded, runsOf } from './api.js';
import { fill, fixed, h, table, titleOf, words } from './dom.js';
import { save } from './figure.js';
import { mean } from './stats.js';

export const MOST_RUNS = 200;
const [KIND, MOST_MB] = ['imslab hand-in 1', 20];

/** What a virtual run must give again exactly. @type {(keyof Run)[]} */
const RESULTS = ['status', 'handovers', 'first_attach', 'searches', 'quality', 'queues', 'attack'];

const NEWER_KEYS = ['outcome'];

/** @param {string} student @param {string} id @param {Sheet} sheet @param {string[]} answers @param {number[]} ids of runs */
export async function handIn(student, id, sheet, answers, ids) {
  const { runs } = await runsOf(ids);
  /** @type {HandIn} */
  const file = {
    kind: KIND,
    student,
    sheet: id,
    made: new Date().toISOString(),
    answers: sheet.questions.map((question, i) => ({ question: question.text ?? '', answer: answers[i] })),
    runs: runs.map(run => ({ ...run, dir: undefined }))
  };
  save(
    new Blob([JSON.stringify(file, null, 1)], { type: 'application/json' }),
    `${id}-${student.replace(/[^\p{L}\p{N}]+/gu, '-')}.json`
  );
}

/** @param {File} file @returns {Promise<HandIn>} */
async function read(file) {
  if (file.size > MOST_MB * 1e6) throw new Error(`It is larger than the limit of ${MOST_MB} MB.`);
  const content = await file
    .text()
    .then(JSON.parse)
    .catch(error => {
      throw new Error(`It is not JSON: ${error.message}`);
    });
  if (content?.kind !== KIND || !Array.isArray(content.answers) || !Array.isArray(content.runs))
    throw new Error('It is not a hand-in file of imslab.');
  if (content.runs.length > MOST_RUNS) throw new Error(`It has more than the limit of ${MOST_RUNS} runs.`);
  const broken = content.runs.findIndex(
    (/** @type {Run} */ run) => !run?.changed || !Array.isArray(run.handovers) || run.handovers.some(row => !row?.messages)
  );
  if (broken >= 0) throw new Error(`Its run number ${broken + 1} is not whole.`);
  return content;
}

/** Whatever the order of keys. Those that an earlier release did not write are left out. @param {any} a @param {any} b @returns {boolean} */
const same = (a, b) =>
  a && b && typeof a === 'object'
    ? Object.keys({ ...a, ...b }).every(key => (!(key in a) && NEWER_KEYS.includes(key)) || same(a[key], b[key]))
    : a === b;

const timeOf = (/** @type {Run} */ run) => mean(run, row => row.signalling_ms);

/** What else than its student may have made a run differ. @param {Run} claimed @param {Run} again */
function causeOf(claimed, again) {
  const [theirs, ours] = [claimed.libraries?.openssl, again.libraries?.openssl];
  if (theirs && ours && theirs !== ours) return `; it was made with OpenSSL ${theirs}, and this host has ${ours}`;
  return claimed.build === again.build ? '' : '; it came from another build';
}

/** @param {Run} claimed @param {Run} again @returns {[string, string]} a class, and the words */
function verdict(claimed, again) {
  const differing = RESULTS.filter(key => !same(claimed[key], again[key]));
  const close =
    claimed.status === again.status &&
    same(
      claimed.handovers.map(row => row.messages),
      again.handovers.map(row => row.messages)
    ) &&
    Math.abs(Number(timeOf(claimed)) - Number(timeOf(again))) <= 5 + Number(timeOf(again)) / 20;
  if (claimed.engine === 'real')
    return close
      ? ['ok', 'agrees within 5%']
      : ['differs', `differs${again.chance || again.disturbed || claimed.disturbed ? ', as real time can by chance' : ''}`];
  return !differing.length ? ['ok', 'the same'] : ['differs', `differs in ${differing.join(', ')}${causeOf(claimed, again)}`];
}

/** What is too much for a preview, or is in real time, goes through the queue. @param {Run} run @param {Element} progress @param {AbortSignal} signal @returns {Promise<Run>} */
async function runAgain(run, progress, signal) {
  const queued = async () =>
    api(
      `runs/${(await follow(await api('runs', 'POST', { ...planOf(run), name: 'Check of a hand-in' }), progress, signal)).runs[0]}`
    );
  return run.engine === 'virtual' ? api('preview', 'POST', planOf(run)).then(answer => answer.runs[0], queued) : queued();
}

/** @param {Context} context @param {File} file @param {HTMLElement} card */
async function checkFile({ catalogue, signal }, file, card) {
  const { student, sheet, answers, runs } = await read(file);
  const [summary, progress] = [h('p', { class: 'why', role: 'status' }, 'Running it again…'), h('div')];
  const cells = runs.map(() => [h('span'), h('span')]);
  let agreeing = 0;
  fill(
    card,
    h('h2', {}, `${student}: ${sheet}`),
    summary,
    progress,
    h(
      'ol',
      {},
      answers.map(each => h('li', {}, h('b', {}, each?.question), h('p', { class: 'typed' }, each?.answer || '(no answer)')))
    ),
    runs.length > 0 &&
      table(
        `Runs in ${file.name}`,
        ['Run', 'Engine', '>Seed', '>Handed in ms', '>Run again ms', 'Verdict', 'Settings'],
        runs.map((run, i) => [
          h('a', { href: labAddress(planOf(run)) }, titleOf(catalogue, run.scheme)),
          run.engine,
          run.seed,
          fixed(timeOf(run), 1),
          ...cells[i],
          h('small', {}, words(run.changed))
        ])
      )
  );
  for (const [i, run] of runs.entries()) {
    if (signal.aborted) return;
    const [kind, text] = await runAgain(run, progress, signal).then(
      again => {
        fill(cells[i][0], fixed(timeOf(again), 1));
        return verdict(run, again);
      },
      error => ['differs', error.message]
    );
    fill(cells[i][1], text).className = kind;
    agreeing += Number(kind === 'ok');
  }
  fill(summary, `${agreeing} of ${runs.length} runs came out as handed in.`);
}

/** @param {Context} context */
export async function check(context) {
  const cards = h('div', { class: 'stack' });
  const onchange = async (/** @type {Event} */ event) => {
    fill(cards);
    for (const file of [.../** @type {HTMLInputElement} */ ((event.target).files ?? [])]) {
      const failure = h('p', { class: 'error', role: 'alert' });
      const body = h('div', {}, h('h2', {}, file.name));
      cards.append(h('div', { class: 'card' }, body, failure));
      await guarded(failure, () => checkFile(context, file, body))();
    }
  };
  return [
    h('h1', {}, 'Check what was handed in'),
    h(
      'div',
      { class: 'card' },
      h('p', {}, 'Each run is made again from its parameters and seed. A virtual one must come out exactly the same.'),
      h('label', {}, 'Files ', h('input', { type: 'file', accept: '.json', multiple: true, onchange }))
    ),
    cards
  ];
}
