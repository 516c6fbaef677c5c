// Everyone's jobs: those that run, those that wait, and the last that ended.
import { active, api, guarded } from './api.js';
import { fill, h, keepingFocus, table } from './dom.js';
import { mayChange } from './me.js';

const [EVERY_MS, ENDED_SHOWN] = [1000, 20];

/** @param {Context} context */
export async function queue({ me, signal }) {
  const [failure, refusal] = [0, 1].map(() => h('p', { class: 'error', role: 'alert' }));
  const lists = h('div', { class: 'stack' });
  let drawn = '';

  const row = (/** @type {Job} */ job) => [
    job.id,
    job.owner || '–',
    h('span', { class: job.status, title: job.error }, job.status === 'queued' ? `waiting, number ${job.position}` : job.status),
    `${job.done} of ${job.total}`,
    active(job)
      ? mayChange(me, job) &&
        h(
          'button',
          {
            id: `cancel-${job.id}`,
            'aria-label': `Cancel job ${job.id}`,
            onclick: guarded(refusal, () => api(`jobs/${job.id}`, 'DELETE').then(load))
          },
          'Cancel'
        )
      : job.runs.length > 0 && h('a', { href: `#/compare/${job.runs.slice(0, 200)}` }, 'Results'),
    h('code', {}, job.command.slice(0, 200))
  ];
  const card = (/** @type {string} */ title, /** @type {Job[]} */ jobs) =>
    h(
      'div',
      { class: 'card' },
      h('h2', {}, title),
      jobs.length
        ? table(title, ['>Job', 'Owner', 'State', '>Runs done', 'Action', 'Command'], jobs.map(row), 'jobs')
        : h('p', { class: 'soft' }, 'None.')
    );

  const load = guarded(failure, async () => {
    /** @type {Job[]} */
    const jobs = (await api('jobs')).jobs;
    const lane = (/** @type {string} */ engine) =>
      jobs.filter(job => active(job) && job.engine === engine).sort((a, b) => a.position - b.position || a.id - b.id);
    if (drawn === JSON.stringify(jobs)) return;
    drawn = JSON.stringify(jobs);
    keepingFocus(() =>
      fill(
        lists,
        card('In virtual time', lane('virtual')),
        card('In real time', lane('real')),
        card('Ended', jobs.filter(job => !active(job)).slice(0, ENDED_SHOWN))
      )
    );
  });
  const again = () => setTimeout(() => signal.aborted || load().then(again), EVERY_MS);
  await load().then(again);
  return [
    h(
      'div',
      {},
      h('h1', {}, 'Queue'),
      h('p', { class: 'soft' }, 'Virtual jobs never wait for real ones. In each line, students take turns of up to six runs.'),
      failure,
      refusal
    ),
    lists
  ];
}
