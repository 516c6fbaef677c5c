// Chooses the view from the address.
import { arrive } from './address.js';
import { api } from './api.js';
import { compare } from './compare.js';
import { empty, fill, h } from './dom.js';
import { check } from './handin.js';
import { historyView } from './history.js';
import { lab } from './lab.js';
import { askName, whoAmI } from './me.js';
import { papers } from './papers.js';
import { queue } from './queue.js';
import { run } from './run.js';
import { sheets } from './sheets.js';
import { sweep } from './sweep.js';

/** @type {Record<string, (context: Context) => Promise<Child>>} */
const views = { lab, sheets, check, compare, run, sweep, papers, history: historyView, queue };
const [main, nameButton] = ['main', '#me'].map(selector => /** @type {HTMLElement} */ (document.querySelector(selector)));
let leaving = new AbortController();
/** @type {Catalogue | undefined} */
let catalogue;

async function show() {
  const [, name, path, query] = /^(?:#\/([^/?]*)\/?([^?]*)\??(.*))?/.exec(location.hash) ?? [];
  const view = name || 'lab';
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  arrive(Object.hasOwn(views, view));
  for (const link of document.querySelectorAll('nav a')) {
    if (link.getAttribute('data-view') === view) link.setAttribute('aria-current', 'page');
    else link.removeAttribute('aria-current');
  }
  document.title = `${view[0].toUpperCase()}${view.slice(1)} · imslab`;
  const back = h('a', { href: '#/lab' }, 'Go to the lab');
  let content;
  try {
    const [known, me] = [(catalogue ??= await api('params')), await whoAmI()];
    fill(nameButton, me.name || 'Give your name').onclick = () => askName(me, show);
    content = Object.hasOwn(views, view)
      ? await views[view]({ catalogue: known, me, path: path ?? '', query: new URLSearchParams(query), signal })
      : empty('There is no such view', back);
  } catch (error) {
    content = empty(
      'That did not work',
      h('span', { class: 'error', role: 'alert' }, /** @type {Error} */ (error).message),
      ' ',
      back
    );
  }
  if (signal.aborted) return;
  // A list that leads to another address keeps the focus, so that the arrow keys can go on through it.
  const held = main.dataset.view === view ? document.activeElement?.id : '';
  if (main.dataset.view !== view) scrollTo(0, 0);
  fill(main, content).dataset.view = view;
  (document.getElementById(held ?? '') ?? main).focus({ preventScroll: true });
}

const theme = document.documentElement.dataset;
theme.theme = localStorage.getItem('theme') ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');
document.getElementById('theme')?.addEventListener('click', () => {
  localStorage.setItem('theme', (theme.theme = theme.theme === 'dark' ? 'light' : 'dark'));
});
addEventListener('hashchange', show);
show();
