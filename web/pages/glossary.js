// docs/glossary.md, as a view and as a note on whatever has data-term: on pointing, focus or tap.
import { api } from './api.js';
import { fill, h, prose } from './dom.js';

/** @type {{ names: string[], text: string, section: string }[]} */
let entries = [];
const keyOf = (/** @type {string} */ name) => name.toLowerCase().replace(/(?<=\D)\d+$|[^a-z\d]/g, '');
const entryOf = (/** @type {string} */ term) => entries.find(({ names }) => names.some(name => keyOf(name) === keyOf(term)));
const tip = h('div', { id: 'tip', role: 'tooltip', hidden: true });

/** An entry is a list item: its names in bold, a colon, and the text. */
export async function loadGlossary() {
  if (entries.length) return;
  /** @type {string} */
  const markdown = (await api('glossary')).markdown;
  entries = markdown
    .split('\n## ')
    .flatMap(part =>
      [...part.replaceAll('\n  ', ' ').matchAll(/^- \*\*(.*?)\*\*: (.*)/gm)].map(([, names, text]) => ({
        names: names.split(', '),
        text,
        section: part.split('\n')[0]
      }))
    );
}

/** Makes a word explain itself, if the glossary has it. @param {string} name @param {string} [shown] */
export const term = (name, shown = name) => (entryOf(name) ? h('span', { 'data-term': name, tabindex: 0 }, shown) : shown);

/** @param {Event} event */
function explain({ target }) {
  const element = target instanceof Element ? target.closest('[data-term]') : null;
  const entry = element && entryOf(element.getAttribute('data-term') ?? '');
  document.querySelector('[aria-describedby=tip]')?.removeAttribute('aria-describedby');
  tip.hidden = !entry;
  if (!element || !entry) return;
  element.setAttribute('aria-describedby', 'tip');
  document.querySelector('header')?.append(fill(tip, h('b', {}, `${entry.names[0]}: `), prose(entry.text)));
  const { left, top, bottom } = element.getBoundingClientRect();
  tip.style.left = `${Math.max(4, Math.min(left, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${bottom + tip.offsetHeight + 8 > innerHeight ? top - tip.offsetHeight - 4 : bottom + 4}px`;
}
for (const kind of ['pointerover', 'focusin', 'click']) addEventListener(kind, explain);
addEventListener('keydown', event => event.key === 'Escape' && explain(new Event('none')));
addEventListener('hashchange', explain);

export async function glossary() {
  return h(
    'div',
    { class: 'stack sheet' },
    h('h1', {}, 'Glossary'),
    [...new Set(entries.map(entry => entry.section))].map(section =>
      h(
        'div',
        { class: 'card' },
        h('h2', {}, section),
        entries
          .filter(entry => entry.section === section)
          .map(({ names, text }) => h('p', {}, h('b', {}, `${names[0]}: `), prose(text)))
      )
    )
  );
}
