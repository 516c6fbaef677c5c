// Charts that the server draws, and saving any chart.
import { call } from './api.js';
import { h } from './dom.js';

/** @param {Blob} blob @param {string} name */
export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

export const asFile = (/** @type {SVGSVGElement} */ svg) =>
  new Blob([new XMLSerializer().serializeToString(svg)], { type: 'image/svg+xml' });

/** @param {SVGSVGElement} svg @param {string} name */
async function savePng(svg, name) {
  const image = h('img', { src: URL.createObjectURL(asFile(svg)) });
  const canvas = h('canvas', { width: 2 * svg.viewBox.baseVal.width, height: 2 * svg.viewBox.baseVal.height });
  await image.decode();
  canvas.getContext('2d')?.drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob(blob => blob && save(blob, `${name}.png`));
}

/** A chart with its downloads. @param {HTMLElement} holder of an svg @param {string} name @param {() => Promise<string>} csv */
export function figure(holder, name, csv) {
  const svg = /** @type {SVGSVGElement} */ (holder.querySelector('svg'));
  return h(
    'div',
    {},
    holder,
    h(
      'div',
      { class: 'row' },
      h('span', { class: 'soft' }, 'Download'),
      h('button', { onclick: () => savePng(svg, name) }, 'PNG'),
      h('button', { onclick: () => save(asFile(svg), `${name}.svg`) }, 'SVG'),
      h('button', { onclick: async () => save(new Blob([await csv()], { type: 'text/csv' }), `${name}.csv`) }, 'CSV')
    )
  );
}

/** @param {string} path a route that takes format @param {string} name @param {Plan} [plan] to post */
export async function serverFigure(path, name, plan) {
  const text = async (/** @type {string} */ format) =>
    (await call(`${path}&format=${format}`, plan ? 'POST' : 'GET', plan)).text();
  const svg = new DOMParser().parseFromString(await text('svg'), 'image/svg+xml').documentElement;
  return figure(h('div', { class: 'scroll', tabindex: 0, role: 'group', 'aria-label': 'Chart' }, svg), name, () => text('csv'));
}

/** @param {string} ids joined by commas */
export const everyRun = ids =>
  h(
    'p',
    {},
    h(
      'a',
      { href: `/api/export?${new URLSearchParams({ runs: ids })}`, download: '' },
      'CSV of every run, with its parameters and seed'
    )
  );
