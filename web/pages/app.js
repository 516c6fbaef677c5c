// Chooses the view from the address.
import { arrive } from './address.js';
import { api } from './api.js';
import { compare } from './compare.js';
import { empty, fill, h } from './dom.js';
import { glossary, loadGlossary } from './glossary.js';
import { historyView } from './history.js';
import { lab } from './lab.js';
import { check } from './marking.js';
import { askName, whoAmI } from './me.js';
import { withOwnScheme } from './own.js';
import { papers } from './papers.js';
import { queue } from './queue.js';
import { run } from './run.js';
import { scheme } from './scheme.js';
import { sheets } from './sheets.js';
import { sweep } from './sweep.js';
import { verdict } from './verdict.js';

/** @type {Record<string, (context: Context) => Promise<Child>>} */
const views = { lab, sheets, scheme, verdict, check, compare, run, sweep, papers, history: historyView, queue, glossary };
const [main, aside, nameButton] = ['main', 'aside', '#me'].map(
  selector => /** @type {HTMLElement} */ (document.querySelector(selector))
);
let leaving = new AbortController();
/** @type {Catalogue | undefined} */
let catalogue;

let closing = new AbortController();

/** A sheet from which a step was loaded stays beside the views that it is worked in. @param {string} view @param {Context} context */
async function showBeside(view, context) {
  const path = ['lab', 'run', 'compare', 'scheme', 'verdict', 'sweep'].includes(view) ? sessionStorage.getItem('beside') : null;
  const wanted = path ? `${path} ${context.me.name}` : '';
  if (aside.dataset.shown === wanted) return;
  closing.abort();
  const { signal } = (closing = new AbortController());
  const close = () => {
    sessionStorage.removeItem('beside');
    show();
  };
  const content = path && (await sheets({ ...context, path, signal }, close));
  if (signal.aborted) return;
  fill(aside, content).dataset.shown = wanted;
  aside.hidden = !path;
}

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
    const me = await whoAmI();
    /** @type {[Catalogue, void]} */
    const [known] = await Promise.all([catalogue ?? api('params'), loadGlossary()]);
    const context = {
      catalogue: withOwnScheme((catalogue = known), me),
      me,
      path: path ?? '',
      query: new URLSearchParams(query),
      signal
    };
    document.querySelector('[data-view=scheme]')?.toggleAttribute('hidden', !known.compile);
    document.querySelector('[data-view=check]')?.toggleAttribute('hidden', !me.teacher);
    fill(nameButton, me.name || 'Give your name').onclick = () => askName(me, show);
    await showBeside(view, context);
    content = Object.hasOwn(views, view) ? await views[view](context) : empty('There is no such view', back);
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
