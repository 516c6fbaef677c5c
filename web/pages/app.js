// Chooses the view from the address.
import { api } from './api.js';
import { compare } from './compare.js';
import { empty, fill, h } from './dom.js';
import { historyView } from './history.js';
import { lab } from './lab.js';
import { papers } from './papers.js';
import { run } from './run.js';
import { sweep } from './sweep.js';

/** @type {Record<string, (context: Context) => Promise<Child>>} */
const views = { lab, compare, run, sweep, papers, history: historyView };
const main = /** @type {HTMLElement} */ (document.querySelector('main'));
let leaving = new AbortController();
/** @type {Catalogue | undefined} */
let catalogue;

async function show() {
  const [, name, path, query] = /^(?:#\/([^/?]*)\/?([^?]*)\??(.*))?/.exec(location.hash) ?? [];
  const view = name || 'lab';
  leaving.abort();
  const { signal } = leaving = new AbortController();
  for (const link of document.querySelectorAll('nav a')) {
    if (link.getAttribute('href') === `#/${view}`) link.setAttribute('aria-current', 'page');
    else link.removeAttribute('aria-current');
  }
  document.title = `${view[0].toUpperCase()}${view.slice(1)} · imslab`;
  const back = h('a', { href: '#/lab' }, 'Go to the lab');
  let content;
  try {
    const known = catalogue ??= await api('params');
    content = Object.hasOwn(views, view)
      ? await views[view]({ catalogue: known, path: path ?? '', query: new URLSearchParams(query), signal })
      : empty('There is no such view', back);
  } catch (error) {
    content = empty('That did not work', h('span', { class: 'error', role: 'alert' }, /** @type {Error} */ (error).message), ' ', back);
  }
  if (signal.aborted) return;
  fill(main, content).dataset.view = view;
  main.focus({ preventScroll: true });
}

const theme = document.documentElement.dataset;
theme.theme = localStorage.getItem('theme') ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');
document.getElementById('theme')?.addEventListener('click', () => {
  localStorage.setItem('theme', theme.theme = theme.theme === 'dark' ? 'light' : 'dark');
});
addEventListener('hashchange', () => { scrollTo(0, 0); show(); });
show();
