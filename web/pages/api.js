// The server's routes, and following a job.
import { fill, h } from './dom.js';

/** @param {string} path @param {string} [method] @param {object} [body] @returns {Promise<Response>} */
export async function call(path, method = 'GET', body) {
  const response = await fetch(`/api/${path}`, { method, body: body && JSON.stringify(body) }).catch(() => {
    throw new Error('The server does not answer. Is "imslab serve" still running?');
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

/** @param {string} path @param {string} [method] @param {object} [body] @returns {Promise<any>} */
export const api = async (path, method, body) => (await call(path, method, body)).json();

/** @param {(string | number)[]} ids @returns {Promise<Run[]>} */
export const runsOf = ids => Promise.all(ids.map(id => api(`runs/${encodeURIComponent(id)}`)));

/** Wraps a handler so that its failure shows in an element. @param {Element} place @param {(event?: any) => Promise<unknown>} act */
export const guarded = (place, act) => (/** @type {any} */ event = undefined) => {
  fill(place);
  return act(event).catch(error => fill(place, error.message));
};

const active = (/** @type {Job} */ job) => job.status === 'queued' || job.status === 'running';

/**
 * Shows a job's place in the queue and its progress until it ends. If the user leaves the view it never resolves.
 * @param {Job} first @param {Element} place @param {AbortSignal} signal
 * @param {{ done?: (job: Job) => void, packet?: (scheme: string, message: Message) => void }} [on]
 * @returns {Promise<Job>}
 */
export function follow(first, place, signal, on = {}) {
  const text = h('span', { role: 'status', class: 'grow' });
  const bar = h('progress', { max: first.total, 'aria-label': 'Runs done' });
  const cancel = () => api(`jobs/${first.id}/cancel`, 'POST').catch(() => {});
  fill(place, h('div', { class: 'row' }, text, h('button', { onclick: cancel }, 'Cancel')), bar);
  return new Promise((resolve, reject) => {
    const stream = new EventSource(`/api/jobs/${first.id}/events`);
    let done = 0;
    const update = (/** @type {Job} */ job) => {
      fill(text, job.status === 'queued' ? `Waiting: number ${job.position} in the queue`
        : `${job.done} of ${job.total} runs done. ${job.doing}`);
      if (job.done) bar.value = job.done;
      if (job.done > done) on.done?.(job);
      done = job.done;
      if (active(job)) return;
      stream.close();
      fill(place);
      if (job.status === 'done' || (job.status === 'failed' && job.runs.length)) resolve(job);
      else reject(new Error(job.error ?? 'Cancelled.'));
    };
    const poll = () => api(`jobs/${first.id}`).then(job => {
      if (signal.aborted) return;
      update(job);
      if (active(job)) setTimeout(poll, 700);
    }, error => { fill(place); reject(error); });
    stream.addEventListener('job', event => update(JSON.parse(event.data)));
    stream.addEventListener('packet', event => {
      const { scheme, message } = JSON.parse(event.data);
      on.packet?.(scheme, message);
    });
    stream.onerror = () => { stream.close(); poll(); };
    signal.addEventListener('abort', () => stream.close());
    update(first);
  });
}
