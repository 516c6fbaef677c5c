// The file that a student hands in, and checking it by running it again.
import { planOf } from './address.js';
import { api, follow, runsOf } from './api.js';
import { fixed } from './dom.js';
import { save } from './figure.js';
import { mean } from './stats.js';

export const MOST_RUNS = 200;
const [KIND, MOST_MB, CHECKED_SCHEMES] = ['imslab hand-in 1', 20, 3];

/** What a virtual run must give again exactly. @type {(keyof Run)[]} */
const RESULTS = ['status', 'handovers', 'first_attach', 'searches', 'quality', 'queues', 'attack'];

const NEWER_KEYS = ['outcome'];

/** A quick check of the student's last few own schemes among these runs. @param {Run[]} runs @returns {Promise<Verdict[]>} */
async function verdictsOn(runs) {
  const newest = new Map(runs.flatMap(run => (run.scheme_file ? [[run.scheme, run.scheme_file.source]] : [])));
  const pages = [];
  for (const source of [...newest.values()].slice(-CHECKED_SCHEMES))
    pages.push(await api('check', 'POST', { source, quick: true }));
  return pages;
}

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
    runs: runs.map(run => ({ ...run, dir: undefined })),
    verdicts: await verdictsOn(runs).catch(() => [])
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
  const times =
    timeOf(claimed) === timeOf(again)
      ? ''
      : `: ${fixed(timeOf(claimed), 1)} ms in the file, and ${fixed(timeOf(again), 1)} ms here`;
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
  return !differing.length
    ? ['ok', 'the same']
    : ['differs', `differs in ${differing.join(', ')}${times}${causeOf(claimed, again)}`];
}

/** What is too much for a preview, or is in real time, goes through the queue. @param {Run} run @param {Element} progress @param {AbortSignal} signal @returns {Promise<Run>} */
async function runAgain(run, progress, signal) {
  const queued = async () =>
    api(
      `runs/${(await follow(await api('runs', 'POST', { ...planOf(run), name: 'Check of a hand-in' }), progress, signal)).runs[0]}`
    );
  return run.engine === 'virtual' ? api('preview', 'POST', planOf(run)).then(answer => answer.runs[0], queued) : queued();
}

/** Makes a file's runs again, and adds it to the class's work. @param {File} file @param {Element} progress @param {AbortSignal} signal @returns {Promise<string>} its sheet */
export async function addFile(file, progress, signal) {
  const { student, sheet, answers, runs } = await read(file);
  const records = [];
  for (const run of runs) {
    const [kind, text] = await runAgain(run, progress, signal).then(
      again => verdict(run, again),
      error => ['differs', `cannot be run: ${error.message}`]
    );
    const { id, scheme, name, owner, created_at } = run;
    const changed = Object.fromEntries(Object.entries(run.changed).filter(([key]) => key.startsWith('delay.')));
    records.push({
      id,
      scheme,
      name,
      owner,
      created_at,
      changed,
      scheme_file: run.scheme_file && true,
      problem: kind === 'ok' ? '' : text
    });
  }
  const verdicts = await verdictsOn(runs).then(
    pages => Object.fromEntries(pages.map(page => [page.scheme, { broken: page.violations.map(found => found.rule) }])),
    error => ({ scheme: { broken: [], error: error.message } })
  );
  await api(`sheets/${encodeURIComponent(sheet)}/hand-in`, 'POST', {
    file: file.name,
    student,
    answers: answers.map(each => String(each?.answer ?? '')),
    runs: records,
    verdicts
  });
  return sheet;
}
