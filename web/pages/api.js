// The server's routes, and following a job.
import { fill, h } from './dom.js';
import { withOwnSource } from './own.js';

/** A refusal is thrown, with its status. @param {string} path @param {string} [method] @param {object} [body] @param {string} [key] who asks */
export async function call(path, method = 'GET', body, key = localStorage.getItem('key') ?? '') {
  const response = await fetch(`/api/${path}`, {
    method,
    body: body && JSON.stringify(withOwnSource(body)),
    headers: { 'Imslab-Key': key }
  }).catch(() => {
    throw new Error('The server does not answer. Is "imslab serve" still running?');
  });
  if (response.status === 401 && !key)
    throw new Error('The server has been restarted. Reload the page, and give its new token. Your work is kept.');
  if (!response.ok)
    throw Object.assign(new Error((await response.json().catch(() => ({}))).error ?? response.statusText), {
      status: response.status
    });
  return response;
}

/** @param {string} path @param {string} [method] @param {object} [body] @param {string} [key] @returns {Promise<any>} */
export const api = async (path, method, body, key) => (await call(path, method, body, key)).json();

/** The runs that are still there, and a notice of any others. @param {(string | number)[]} ids */
export async function runsOf(ids) {
  /** @type {(Run | null)[]} */
  const found = await Promise.all(
    ids.map(id =>
      api(`runs/${encodeURIComponent(id)}`).catch(error => {
        if (error.status !== 404) throw error;
        return null;
      })
    )
  );
  const gone = ids.filter((_, i) => !found[i]);
  return {
    runs: found.filter(run => run !== null),
    missing: gone.length > 0 && h('span', { class: 'notice' }, `Deleted, or never made: run ${gone.join(', ')}. `)
  };
}

/** @param {Run[]} runs stored ones @returns {Promise<Comparison>} */
export const summaryOf = runs => api(`summary?runs=${runs.map(run => run.id)}`);

/** However often it is called, act runs once at a time, and once more after the last call. @param {() => Promise<unknown>} act must not fail */
export function oneAtATime(act) {
  let [last, waiting] = [/** @type {Promise<unknown>} */ (Promise.resolve()), false];
  return () => {
    if (!waiting)
      last = last.then(() => {
        waiting = false;
        return act();
      });
    waiting = true;
    return last;
  };
}

/** Wraps a handler so that its failure shows in an element. @param {Element} place @param {(event?: any) => Promise<unknown>} act */
export const guarded =
  (place, act) =>
  (/** @type {any} */ event = undefined) => {
    fill(place);
    return act(event).catch(error => fill(place, error.message));
  };

export const active = (/** @type {Job} */ job) => job.status === 'queued' || job.status === 'running';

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
      fill(
        text,
        job.status === 'queued'
          ? `Waiting: number ${job.position} in the queue`
          : `${job.done} of ${job.total} runs done. ${job.doing}`
      );
      if (job.done) bar.value = job.done;
      if (job.done > done) on.done?.(job);
      done = job.done;
      if (active(job)) return;
      stream.close();
      fill(place);
      if (job.status === 'done' || (job.status === 'failed' && job.runs.length)) resolve(job);
      else reject(new Error(job.error ?? 'Cancelled.'));
    };
    const poll = () =>
      api(`jobs/${first.id}`).then(
        job => {
          if (signal.aborted) return;
          update(job);
          if (active(job)) setTimeout(poll, 700);
        },
        error => {
          fill(place);
          reject(error);
        }
      );
    stream.addEventListener('job', event => update(JSON.parse(event.data)));
    stream.addEventListener('packet', event => {
      const { scheme, message } = JSON.parse(event.data);
      on.packet?.(scheme, message);
    });
    stream.onerror = () => {
      stream.close();
      poll();
    };
    signal.addEventListener('abort', () => stream.close());
    update(first);
  });
}
