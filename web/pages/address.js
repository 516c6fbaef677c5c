// The address holds each view's state, and each tab leads back to where its view was left.

/** The address of the view that is drawn. */
let current = '';

/** Keeps the tabs' links up to date. @param {string} [address] the one that is now shown */
function linkTabs(address = '') {
  const view = /^#\/(\w+)/.exec(address)?.[1];
  if (view) sessionStorage.setItem(view, address);
  for (const link of /** @type {NodeListOf<HTMLAnchorElement>} */ (document.querySelectorAll('nav a'))) {
    link.href = sessionStorage.getItem(link.dataset.view ?? '') ?? `#/${link.dataset.view}`;
  }
}

/** A view is about to be drawn for the browser's address. @param {boolean} known whether there is such a view */
export function arrive(known) {
  current = location.hash;
  linkTabs(known ? current : '');
}

/** Compare and Run then open on the newest runs. */
export function forgetShownRuns() {
  for (const view of ['compare', 'run']) sessionStorage.removeItem(view);
  linkTabs();
  dispatchEvent(new Event('stored'));
}

/** Records a view's state without drawing it again. @param {string} path @param {URLSearchParams} query @param {boolean} [step] Back undoes it */
export function remember(path, query, step = false) {
  const address = `#/${path}${query.size ? `?${query}` : ''}`;
  if (location.hash !== current) return; // the user is on the way to another address
  linkTabs(address);
  try {
    if (address !== location.hash) history[step ? 'pushState' : 'replaceState'](null, '', address);
    current = location.hash;
  } catch {
    // Safari refuses more than ten changes a second. The one at the end of a drag gets through.
  }
}

/**
 * Keeps a job in the address for as long as watch takes, so that a reload finds it again.
 * @param {Promise<Job>} submitted @param {URLSearchParams} query @param {() => unknown} record @param {(job: Job) => Promise<void>} watch
 */
export async function holdJob(submitted, query, record, watch) {
  try {
    const job = await submitted;
    query.set('job', String(job.id));
    record();
    await watch(job);
  } finally {
    query.delete('job');
    record();
  }
}

/** A value as it would be typed. @param {string} key @param {Value} value */
const typed = (key, value) => `${value}${typeof value === 'number' && key.startsWith('loss.') ? '%' : ''}`;

/** @param {Params} params */
export const asQuery = params => Object.entries(params).map(([key, value]) => [key, typed(key, value)]);

/** The parameters in an address. @param {Catalogue} catalogue @param {URLSearchParams} query @returns {Params} */
export const paramsIn = (catalogue, query) =>
  Object.fromEntries([...query].filter(([key]) => catalogue.params.some(p => p.name === key)));

/** Where the Lab opens with this plan. @param {Plan} plan */
export const labAddress = ({ schemes, params, seed, repeat, name }) =>
  `#/lab?${new URLSearchParams([
    ['schemes', schemes.join()],
    ...asQuery(params),
    ...Object.entries({ seed, repeat, name })
      .filter(([, value]) => value && value !== 1)
      .map(([key, value]) => [key, String(value)])
  ])}`;

/** What makes a run again. @param {Run} run @returns {Plan} */
export const planOf = run => ({
  schemes: [run.scheme],
  params: { ...run.changed, engine: run.engine },
  seed: run.seed,
  source: run.scheme_file?.source,
  name: run.name
});
