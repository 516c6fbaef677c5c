// What the Lab shows of its runs: the bars, and under them one run's messages, its replay, or the keys.
import { phaseChart } from './bars.js';
import { Board, OF_ONE_RUN } from './board.js';
import { fill, h, keepingFocus, partPicker, select } from './dom.js';
import { findings, keyReaders, warnings } from './findings.js';
import { Player } from './player.js';
import { groupsOf } from './stats.js';
import { voiceGaps, why } from './why.js';

export class Outcome {
  /**
   * @param {Context} context @param {import('./topology.js').Drawing} drawing
   * @param {(step?: boolean) => void} record @param {() => void} refresh is to call show again, for another ladder
   */
  constructor(context, drawing, record, refresh) {
    this.context = context;
    this.record = record;
    this.refresh = refresh;
    this.player = new Player(drawing, context.signal);
    this.origin = h('span', { class: 'row' });
    this.notice = h('p', { class: 'notice', role: 'status' });
    this.bars = h('div');
    /** @type {Group[]} */
    this.moved = [];
    this.figures = h('div', { class: 'figures' });
    this.summary = h(
      'section',
      { class: 'card summary' },
      h(
        'div',
        { class: 'row spread' },
        h('h1', {}, context.query.get('name') || 'How long a handover disrupts a call'),
        this.origin
      ),
      this.notice,
      this.figures
    );
    this.pickers = h('span', { class: 'row' });
    this.board = new Board(context, record, null);
    this.keys = h('div');
    /** @type {Record<string, HTMLElement>} */
    this.pages = {
      messages: this.board.element,
      keys: this.keys,
      network: h(
        'div',
        {},
        h('div', { class: 'scroll' }, drawing.element),
        this.player.element,
        h('p', { class: 'soft' }, 'Click a link to change it.')
      )
    };
    this.tabs = Object.entries({ messages: 'Messages', network: 'Network', keys: 'Keys' }).map(([key, name]) =>
      h('button', { id: `tab-${key}`, onclick: () => this.open(key) }, name)
    );
    this.inside = h(
      'section',
      { class: 'card inside' },
      h('div', { class: 'row spread' }, h('span', { class: 'switch' }, this.tabs), this.pickers),
      Object.values(this.pages)
    );
    this.shown = false;
    this.turnTo(context.query.get('show') ?? '');
  }

  /** @param {string} name */
  turnTo(name) {
    const page = Object.hasOwn(this.pages, name) ? name : 'messages';
    for (const [key, element] of Object.entries(this.pages)) element.hidden = key !== page;
    for (const tab of this.tabs) tab.setAttribute('aria-pressed', String(tab.id === `tab-${page}`));
  }

  /** @param {string} page */
  open(page) {
    this.context.query.set('show', page);
    this.turnTo(page);
    this.record();
  }

  /** The scheme whose messages are shown, and which handover. @param {string[]} schemes */
  focus(schemes) {
    const { query } = this.context;
    return {
      scheme: [query.get('ladder'), 'fim'].find(name => name && schemes.includes(name)) ?? schemes[0],
      handover: Number(query.get('handover') ?? 1) || 0
    };
  }

  /** An axis that stands still lets the bars grow under a slider. @param {Preview | null} trial a run with a fault, which gets a bar too */
  drawBars(trial) {
    const faulty = trial
      ? groupsOf(trial.runs, trial.summary).map(group => ({ ...group, name: `${group.name}, with the fault` }))
      : [];
    if (this.moved.length)
      fill(this.bars, phaseChart([...this.moved, ...faulty.filter(group => group.first.handovers.length)], 1200));
  }

  /** Marks what is shown as belonging to other settings. @param {string} advice */
  outdate(advice) {
    fill(this.notice, this.shown && h('b', {}, 'These results are for earlier settings. '), advice);
    for (const card of [this.summary, this.inside]) card.classList.toggle('stale', this.shown);
    this.board.element.hidden ||= !this.shown;
  }

  /** @param {Run[]} runs @param {Comparison} summary @param {Run} run the one in focus @param {Flow} flow its messages @param {Child} origin where they come from */
  async show(runs, summary, run, flow, origin) {
    const { catalogue, query } = this.context;
    const groups = groupsOf(runs, summary);
    const moved = groups.filter(group => group.first.handovers.length);
    const averaged =
      run.handovers.length > 1 &&
      h(
        'p',
        { class: 'soft' },
        `Each bar is the mean of ${run.handovers.length} handovers. The ladder below shows the one that you choose.`
      );
    const named = groups.map(({ name, first }) => ({
      name: runs.length > groups.length ? `${name}, seed ${first.seed}` : name,
      run: first
    }));
    const handover = Math.min(this.focus([]).handover, run.handovers.length);
    const choose = (/** @type {string} */ key) => (/** @type {Event} */ event) => {
      for (const stale of OF_ONE_RUN) query.delete(stale);
      query.set(key, /** @type {HTMLSelectElement} */ (event.target).value);
      this.record(true);
      this.refresh();
    };
    this.shown = true;
    this.turnTo(query.get('show') ?? '');
    for (const card of [this.summary, this.inside]) card.classList.remove('stale');
    fill(this.notice);
    fill(this.origin, origin);
    this.moved = moved;
    this.drawBars(null);
    fill(
      this.figures,
      moved.length
        ? [this.bars, averaged, why(catalogue, moved), voiceGaps(moved)]
        : !runs.some(each => each.error) &&
            h(
              'p',
              { class: 'soft' },
              run.no_move ? `There is no handover: ${run.no_move}` : 'There is no handover in this scenario.'
            ),
      warnings(
        groups.flatMap(group =>
          group.runs.map(each => ({ name: group.runs.length > 1 ? `${group.name}, seed ${each.seed},` : group.name, run: each }))
        )
      ),
      findings(named)
    );
    fill(this.keys, keyReaders(named) || h('p', { class: 'soft' }, 'No keys were in use after a handover.'));
    keepingFocus(() =>
      fill(
        this.pickers,
        select(
          groups.map(({ first, name }) => [first.scheme, name]),
          run.scheme,
          { id: 'ladder', 'aria-label': 'Scheme to look into', onchange: choose('ladder') }
        ),
        partPicker(run, handover, choose('handover'))
      )
    );
    this.player.replay(flow);
    await this.board.show([{ run, flow, title: groups.find(group => group.runs.includes(run))?.name ?? run.scheme }], handover);
  }
}
