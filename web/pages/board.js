// Ladders with their tools: filters, search, a message in full, a diff, a fault, and files. Its state is in the address.
import { planOf } from './address.js';
import { api, follow, guarded } from './api.js';
import { about, difference, listing, withTerms } from './detail.js';
import { checkbox, fill, fixed, h, keepingFocus, pressable, s, titleOf } from './dom.js';
import { asFile, save } from './figure.js';
import { ladderSvg, ladderText } from './ladder-files.js';
import { arrow, labelOf, ladder } from './ladder.js';
import { fallbackOf, mean } from './stats.js';

/** @typedef {{ run: Run, flow: Flow, title: string }} Side */

/** The keys of the address that hold for one run's messages only. */
export const OF_ONE_RUN = ['message', 'diff', 'try'];

function legend() {
  const marks = {
    'critical path': { critical: true },
    'inside ESP': { secure: true },
    'sent again': { resent: true },
    'lost or dropped': { lost: true }
  };
  return Object.entries(marks).map(([name, mark]) =>
    h(
      'span',
      { class: 'mark' },
      s('svg', { width: 34, height: 12, 'aria-hidden': 'true' }, arrow(/** @type {Message} */ (mark), [0, 6], [33, 6])),
      name
    )
  );
}

export class Board {
  /** @param {Context} context @param {(step?: boolean) => void} record saves the query in the address @param {Child} pickers choose what it shows */
  constructor(context, record, pickers) {
    this.context = context;
    this.query = context.query;
    this.record = record;
    /** @type {Side[]} what it was given */
    this.given = [];
    /** @type {Side[]} what it shows: those, or the runs before and after a fault */
    this.sides = [];
    /** @type {{ title: string, flow: Flow, shown: Message[], head: SVGSVGElement, body: SVGSVGElement }[]} */
    this.drawn = [];
    this.handover = this.asked = this.width = 0;
    this.failure = h('p', { class: 'error', role: 'alert' });
    this.filters = h('div', { class: 'row' });
    this.trial = h('div');
    this.ladders = h('div', { class: 'ladders', onkeydown: event => this.move(event) });
    this.panel = h('section', { class: 'panel', 'aria-label': 'The chosen message', hidden: true });
    const zoom = h(
      'label',
      { hidden: !this.query.has('time') },
      'Zoom ',
      h('input', {
        type: 'range',
        min: -2,
        max: 4,
        step: 0.25,
        value: this.query.get('zoom') ?? 0,
        oninput: event => this.set({ zoom: event.target.value })
      })
    );
    const text = () => this.drawn.map(({ title, flow, shown }) => ladderText(title, flow, shown)).join('\n');
    this.element = h(
      'div',
      { class: 'board', onkeydown: event => event.key === 'Escape' && this.close() },
      h(
        'div',
        { class: 'row' },
        pickers,
        h('input', {
          type: 'search',
          class: 'grow',
          placeholder: 'Search the messages',
          'aria-label': 'Search the messages',
          value: this.query.get('find'),
          oninput: event => this.set({ find: event.target.value })
        }),
        checkbox('True time', this.query.has('time'), on => {
          zoom.hidden = !on;
          this.set({ time: on ? 'true' : '' });
        }),
        zoom
      ),
      this.failure,
      this.trial,
      h('div', { class: 'desk' }, this.ladders, this.panel),
      h(
        'div',
        { class: 'row soft' },
        legend(),
        h('span', { class: 'grow' }),
        'Download',
        h('button', { onclick: () => save(asFile(ladderSvg(this.drawn)), 'ladder.svg') }, 'SVG'),
        h('button', { onclick: () => save(new Blob([text()], { type: 'text/plain' }), 'ladder.txt') }, 'Text')
      ),
      this.filters
    );
    new ResizeObserver(() => requestAnimationFrame(() => this.ladders.clientWidth !== this.width && this.draw())).observe(
      this.ladders
    );
  }

  /** @param {Record<string, string>} changes an empty value removes its key @param {boolean} [step] */
  set(changes, step = false) {
    for (const [key, value] of Object.entries(changes)) {
      if (value) this.query.set(key, value);
      else this.query.delete(key);
    }
    this.record(step);
    if (!('try' in changes)) this.draw();
  }

  /** @param {Side[]} given @param {number} handover that they show, or 0 */
  async show(given, handover) {
    const [turn, faults] = [++this.asked, this.faults()];
    [this.given, this.handover] = [given, handover];
    fill(this.failure);
    const sides = !faults.length
      ? given
      : await Promise.all([this.tryOut(faults.slice(0, -1), 'Before'), this.tryOut(faults, 'After')]).catch(error => {
          fill(this.failure, error.message);
          return given;
        });
    if (turn !== this.asked) return;
    this.sides = sides;
    this.draw();
  }

  faults() {
    return this.query.get('try')?.split('; ') ?? [];
  }

  /** @param {string[]} faults @param {string} when @returns {Promise<Side>} */
  async tryOut(faults, when) {
    const { run: base } = this.given[0];
    const plan = planOf(base);
    plan.params.faults = [base.changed.faults, ...faults].filter(Boolean).join('; ');
    /** @type {Run & { flow: Flow }} */
    const run = (await api(`preview?flow=${base.scheme}&handover=${this.handover}`, 'POST', plan)).runs[0];
    return {
      run,
      flow: run.flow,
      title: `${when}: ${titleOf(this.context.catalogue, run.scheme)}, ${plan.params.faults || 'no fault'}`
    };
  }

  /** @param {string[]} faults */
  async setFaults(faults) {
    this.set({ try: faults.join('; '), message: '', diff: '' }, true);
    await this.show(this.given, this.handover);
    (
      this.trial.querySelector('button') ?? /** @type {HTMLElement | null} */ (this.ladders.querySelector('[tabindex="0"]'))
    )?.focus();
  }

  /** @param {string} key of the address @returns {Message | undefined} */
  named(key) {
    const [side, index] = (this.query.get(key) ?? '').split('-').map(Number);
    return this.sides[side]?.flow.messages[index];
  }

  /** Up and down walk through a ladder, which is one stop for Tab. @param {KeyboardEvent} event */
  move(event) {
    const from = /** @type {SVGElement} */ (event.target);
    const all = [...(from.parentElement?.querySelectorAll('.message') ?? [])];
    const to =
      all[{ ArrowDown: all.indexOf(from) + 1, ArrowUp: all.indexOf(from) - 1, Home: 0, End: all.length - 1 }[event.key] ?? -1];
    if (!(to instanceof SVGElement)) return;
    event.preventDefault();
    [from.tabIndex, to.tabIndex] = [-1, 0];
    to.focus();
  }

  close() {
    /** @type {SVGElement | null} */ (this.ladders.querySelector('.chosen'))?.focus();
    this.set({ message: '', diff: '' });
  }

  draw() {
    const hidden = new Set(this.query.get('hide')?.split(',') ?? ['subscription']);
    const all = this.sides.flatMap(side => side.flow.messages);
    const filter = (/** @type {string} */ key, /** @type {Child} */ name) =>
      checkbox(
        name,
        !hidden.has(key),
        on => {
          hidden[on ? 'delete' : 'add'](key);
          this.set({ hide: [...hidden].join() || 'nothing' });
        },
        `show-${key}`
      );
    keepingFocus(() => {
      fill(
        this.filters,
        h('span', { class: 'soft' }, 'Show'),
        [...new Set(all.map(m => m.phase))].map(phase =>
          filter(phase, h('span', { class: `key ${phase}`, 'data-term': phase }, phase))
        ),
        [...new Set(all.map(m => m.protocol))].filter(name => all.every(m => m.phase !== name)).map(name => filter(name, name)),
        filter('rest', 'off the critical path')
      );
      this.drawTrial();
      this.drawPanel();
      this.drawLadders(hidden);
    });
  }

  /** @param {Set<string>} hidden */
  drawLadders(hidden) {
    this.width = this.ladders.clientWidth;
    const abreast = this.width >= 640 ? this.sides.length : 1;
    const width = Math.max(Math.floor((this.width - 16 * (abreast - 1)) / abreast), 280);
    const sought = (this.query.get('find') ?? '').toLowerCase().split(' ').filter(Boolean);
    const lists = this.sides.map(({ flow }) =>
      flow.messages.filter(m =>
        sought.length
          ? sought.every(word => `${labelOf(m)} ${m.from} ${m.to} ${m.text}`.toLowerCase().includes(word))
          : m.lost || m.fault || (!hidden.has(m.protocol) && !hidden.has(m.phase) && (m.critical || !hidden.has('rest')))
      )
    );
    const [from, to] = [Math.min(0, ...lists.flat().map(m => m.sent_ms)), Math.max(10, ...lists.flat().map(m => m.at_ms))];
    const axis = this.query.has('time')
      ? { from, to, zoom: Math.min(1.5, 4000 / (to - from)) * 2 ** Math.min(Number(this.query.get('zoom')) || 0, 4) }
      : undefined;
    const marked = [this.named('message'), this.named('diff')];
    this.drawn = this.sides.map(({ flow, title, run }, side) => {
      const stop = lists[side].find(m => m === marked[0]) ?? lists[side][0];
      const attributes = (/** @type {Message} */ m, /** @type {string} */ name) => {
        const key = `${side}-${flow.messages.indexOf(m)}`;
        return {
          ...pressable(name, () => this.set({ message: key })),
          id: `message-${key}`,
          tabindex: m === stop ? 0 : -1,
          class: ['message', m.critical && 'critical', marked.includes(m) && 'chosen'].filter(Boolean).join(' ')
        };
      };
      return {
        title: `${title}, ${run.engine} engine`,
        flow,
        shown: lists[side],
        ...ladder(flow, lists[side], { title, width, axis }, attributes)
      };
    });
    this.ladders.classList.toggle('abreast', abreast > 1);
    this.ladders.classList.toggle('newest-first', abreast === 1 && this.sides !== this.given);
    fill(
      this.ladders,
      this.drawn.map(({ head, body, shown, flow }, i) =>
        h(
          'div',
          {},
          h('div', { class: 'pinned' }, this.sides.length > 1 && h('b', {}, this.sides[i].title), head),
          body,
          sought.length > 0 &&
            h('p', { class: 'soft', role: 'status' }, `${shown.length} of ${flow.messages.length} messages match.`),
          flow.inferred &&
            h(
              'p',
              { class: 'soft' },
              'The critical path is inferred from the times. Only virtual time records each message’s cause.'
            ),
          flow.truncated &&
            h('p', { class: 'soft' }, 'Only the first 5,000 messages are shown. Choose one handover to see the rest.')
        )
      )
    );
  }

  drawTrial() {
    const faults = this.faults();
    const [before, after] = this.sides === this.given ? [] : this.sides.map(side => side.run);
    const figures = (/** @type {Run} */ run) =>
      run.error
        ? `a failure (${run.error})`
        : `${fixed(mean(run, row => row.signalling_ms))} ms${fallbackOf(run) ? ', by falling back' : ''}`;
    const store = guarded(this.failure, async () => {
      location.hash = `#/run/${(await follow(await api('runs', 'POST', planOf(after)), h('div'), this.context.signal)).runs[0]}`;
    });
    fill(
      this.trial,
      faults.length > 0 &&
        h(
          'div',
          { class: 'why row' },
          h(
            'span',
            { class: 'grow', role: 'status' },
            h('b', {}, faults.at(-1)),
            after && `: the disruption goes from ${figures(before)} to ${figures(after)}.`
          ),
          h('button', { id: 'undo', onclick: () => this.setFaults(faults.slice(0, -1)) }, 'Undo'),
          after && h('button', { id: 'store', onclick: store }, 'Store this run')
        )
    );
  }

  /** @param {Message} m @param {number} side */
  offers(m, side) {
    if (this.sides[side].run.engine !== 'virtual')
      return h('p', { class: 'soft' }, 'In virtual time you can drop, duplicate or delay a message.');
    if (side && this.sides === this.given) return null;
    const kept = side ? this.faults() : this.faults().slice(0, -1);
    const addFault = (/** @type {string} */ fault) => this.setFaults([...kept, fault]);
    const ms = h('input', { id: 'late', type: 'number', min: 1, value: 800, required: true, 'aria-label': 'Delay in ms' });
    return h(
      'form',
      {
        class: 'row',
        onsubmit: event => {
          event.preventDefault();
          addFault(`delay ${m.number} ${ms.value}ms`);
        }
      },
      h('button', { type: 'button', onclick: () => addFault(`drop ${m.number}`) }, 'Drop'),
      h('button', { type: 'button', onclick: () => addFault(`duplicate ${m.number}`) }, 'Duplicate'),
      h('span', {}, h('button', {}, 'Delay by'), ' ', ms, ' ms')
    );
  }

  drawPanel() {
    const [m, pinned, key] = [this.named('message'), this.named('diff'), this.query.get('message') ?? ''];
    this.panel.hidden = !m;
    this.element.classList.toggle('single', this.sides.length === 1);
    fill(
      this.panel,
      m && [
        h(
          'div',
          { class: 'row' },
          h('h2', { class: 'grow' }, `${m.number}. ${m.label}`),
          h('button', { id: 'diff', onclick: () => this.set({ diff: pinned ? '' : key }) }, pinned ? 'End the diff' : 'Diff'),
          h('button', { onclick: () => this.close() }, 'Close')
        ),
        pinned === m && h('p', { class: 'why', role: 'status' }, 'Now choose the message to compare this one with.'),
        pinned && pinned !== m ? difference(pinned, m) : [this.offers(m, parseInt(key)), about(m), listing(withTerms(m.text))]
      ]
    );
  }
}
