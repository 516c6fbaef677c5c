// Building elements. Strings always become text nodes, never markup.

/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes */

/**
 * @template {Element} T
 * @param {T} element @param {Attributes} attributes @param {Child[]} children @returns {T}
 */
function dress(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? '' : String(value));
  }
  return fill(element, children);
}

/**
 * Replaces an element's children.
 * @template {Element} T
 * @param {T} element @param {...Child} children @returns {T}
 */
export function fill(element, ...children) {
  const flat = /** @type {unknown[]} */ (children).flat(9).filter(child => child !== false && child != null);
  element.replaceChildren(...flat.map(child => (child instanceof Node ? child : String(child))));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {Attributes} [attributes] @param {...Child} children
 */
export const h = (tag, attributes = {}, ...children) => dress(document.createElement(tag), attributes, children);

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {K} tag @param {Attributes} [attributes] @param {...Child} children
 */
export const s = (tag, attributes = {}, ...children) =>
  dress(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** Makes a drawn thing work like a button. @param {string} name @param {() => void} act @returns {Attributes} */
export const pressable = (name, act) => ({
  role: 'button',
  tabindex: 0,
  'aria-label': name,
  onclick: act,
  onkeydown: event => {
    if (event.key === 'Enter' || event.key === ' ') {
      event.preventDefault();
      act();
    }
  }
});

/** @param {number | null | undefined} value @param {number} [digits] */
export const fixed = (value, digits = 0) => (value == null ? '–' : value.toFixed(digits));

/** Redraws, and gives the focus back to the element that now has the id of the one that had it. @param {() => unknown} redraw */
export function keepingFocus(redraw) {
  const id = document.activeElement?.id;
  redraw();
  if (id) document.getElementById(id)?.focus({ preventScroll: true });
}

/** A heading that starts with > is of numbers. @param {string} name @param {string[]} headings @param {Child[][]} rows */
export function table(name, headings, rows, className = '') {
  const kind = (/** @type {number} */ i) => ({ class: headings[i].startsWith('>') && 'number' });
  return h(
    'div',
    { class: 'scroll', tabindex: 0, role: 'group', 'aria-label': name },
    h(
      'table',
      { class: className },
      h(
        'thead',
        {},
        h(
          'tr',
          {},
          headings.map((text, i) => h('th', kind(i), text.replace(/^>/, '')))
        )
      ),
      h(
        'tbody',
        {},
        rows.map(row =>
          h(
            'tr',
            {},
            row.map((cell, i) => h('td', kind(i), cell))
          )
        )
      )
    )
  );
}

/** @param {string[][]} options values and their names @param {string} value @param {Attributes} attributes */
export const select = (options, value, attributes) =>
  h(
    'select',
    attributes,
    options.map(([key, name]) => h('option', { value: key, selected: key === value }, name))
  );

/** Opens another lab sheet in a view. @param {Record<string, {title: string}>} all @param {string} id @param {string} view */
export const sheetPicker = (all, id, view) =>
  select(
    Object.entries(all).map(([key, { title }]) => [key, title]),
    id,
    {
      id: 'sheet',
      'aria-label': 'Sheet',
      onchange: event => {
        location.hash = `#/${view}/${event.target.value}`;
      }
    }
  );

/** Chooses a handover, or with 0 the whole run. @param {Run} run @param {number} number @param {(event: Event) => void} onchange */
export const partPicker = (run, number, onchange) =>
  select([...run.handovers.map((_, i) => [String(i + 1), `Handover ${i + 1}`]), ['0', 'The whole run']], String(number), {
    id: 'part',
    'aria-label': 'Part of the run',
    onchange
  });

/** @param {Child} name @param {boolean} checked @param {(on: boolean) => void} change @param {string} [id] */
export const checkbox = (name, checked, change, id) =>
  h('label', {}, h('input', { id, type: 'checkbox', checked, onchange: event => change(event.target.checked) }), ' ', name);

/** The command that does the same as a view. @param {string} text */
export function command(text) {
  const code = h('code', { tabindex: 0 }, text);
  const copy = () => {
    getSelection()?.selectAllChildren(code);
    navigator.clipboard?.writeText(text).catch(() => {});
  };
  return h('div', { class: 'command' }, 'On the command line', code, h('button', { onclick: copy }, 'Copy'));
}

/** @param {string} title @param {...Child} more */
export const empty = (title, ...more) => h('div', { class: 'card empty' }, h('h1', {}, title), h('p', {}, more));

/** @param {Catalogue} catalogue @param {string} name */
export const titleOf = (catalogue, name) => catalogue.schemes.find(scheme => scheme.name === name)?.title ?? name;

/** The engine is left out, as every result names it anyway. @param {Params} params */
export const words = params =>
  Object.entries(params)
    .filter(([key]) => key !== 'engine')
    .map(([key, value]) => `${key}=${String(value).slice(0, 60)}`)
    .join(' ');

/** Text between backticks is code. @param {string} [text] */
export const prose = (text = '') => text.split('`').map((part, i) => (i % 2 ? h('code', {}, part) : part));

/** A button that opens a file. @param {string} name @param {Attributes} attributes @param {(files: File[]) => unknown} take */
export function upload(name, attributes, take) {
  const input = h('input', { type: 'file', ...attributes });
  input.onchange = () => {
    take(Array.from(input.files ?? []));
    input.value = '';
  };
  return h('label', { class: 'button upload' }, name, input);
}
