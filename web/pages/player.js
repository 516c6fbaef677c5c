// Moves packets over a drawing: live while a run goes, and slowed with a scrubber afterwards.
import { fill, h, select } from './dom.js';

const LIVE_LAG_MS = 450; // a packet is reported once it has arrived

export class Player {
  /** @param {import('./topology.js').Drawing} drawing @param {AbortSignal} signal */
  constructor(drawing, signal) {
    this.drawing = drawing;
    this.element = h('div');
    /** @type {Message[]} */
    this.messages = [];
    /** @type {((elapsed: number) => void) | null} */
    this.step = null;
    let last = performance.now();
    const frame = (/** @type {number} */ now) => {
      this.step?.(Math.max(now - last, 0));
      last = now;
      if (!signal.aborted) requestAnimationFrame(frame);
    };
    requestAnimationFrame(frame);
  }

  stop() {
    this.step = null;
    this.messages = [];
    this.drawing.showPackets([], 0);
    this.drawing.attach(1);
    fill(this.element);
  }

  /** @param {Message} message @param {string} title */
  live(message, title) {
    this.messages.push(message);
    if (this.step) return;
    let now = message.at_ms - LIVE_LAG_MS;
    fill(this.element, h('p', { class: 'soft' }, `Live: the packets of ${title}, at their real speed.`));
    this.step = elapsed => {
      now += elapsed;
      this.drawing.attach(this.messages.findLast(m => m.from === 'ue' && m.sent_ms <= now)?.access ?? 1);
      this.drawing.showPackets(this.messages, now);
    };
  }

  /** @param {Flow} flow */
  replay(flow) {
    const accessAt = (/** @type {number} */ t) => {
      const last = flow.events.findLast(e => e.at_ms <= t && e.event.startsWith('link_'));
      return !last ? 1 : (last.access ?? 0);
    };
    const voice = (/** @type {'ue' | 'cn'} */ to) =>
      flow.voice[to].map(at => {
        const access = accessAt(at) || 1;
        const delay = flow.topology.links
          .filter(l => [`access${access}`, `media${access}`].includes(l.name))
          .reduce((sum, l) => sum + l.delay_ms, 0);
        return {
          at_ms: at,
          sent_ms: at - delay,
          to,
          from: to === 'ue' ? 'cn' : 'ue',
          access,
          protocol: 'rtp',
          phase: 'voice',
          label: ''
        };
      });
    const messages = [...voice('ue'), ...voice('cn'), ...flow.messages];
    const path = flow.messages.filter(m => m.critical);
    const start = Math.min(-80, (flow.messages[0]?.sent_ms ?? 0) - 20);
    const end = (path.at(-1) ?? flow.messages.at(-1))?.at_ms ?? 0;
    const clock = h('span', { class: 'clock' });
    const caption = h('p', { class: 'soft caption' });
    let [now, slower, playing] = [start, 20, false];
    const button = h('button', { onclick: () => play(!playing) });
    const scrubber = h('input', {
      type: 'range',
      class: 'grow',
      min: start,
      max: end + 150,
      step: 'any',
      'aria-label': 'Time',
      oninput: () => {
        play(false);
        seek(scrubber.valueAsNumber);
      }
    });
    const seek = (/** @type {number} */ t) => {
      const m = flow.messages.findLast(each => each.sent_ms <= t && (each.critical || (t < 0 && each.phase === 'registration')));
      scrubber.valueAsNumber = now = t;
      fill(clock, `${t.toFixed(0)} ms`);
      fill(
        caption,
        t > end ? 'The handover is over.' : m ? [h('b', {}, m.label), ` ${m.purpose}`] : 'The phone is still on the old network.'
      );
      this.drawing.attach(accessAt(t));
      this.drawing.showPackets(messages, t);
    };
    const play = (/** @type {boolean} */ on) => {
      if (on && now >= end + 150) now = start;
      playing = on;
      if (on) this.element.parentElement?.scrollIntoView({ block: 'nearest' });
      fill(button, on ? 'Pause' : 'Replay');
    };
    this.step = elapsed => {
      if (playing) seek(Math.min(now + elapsed / slower, end + 150));
      if (playing && now >= end + 150) play(false);
    };
    fill(
      this.element,
      h(
        'div',
        { class: 'row' },
        button,
        scrubber,
        clock,
        select(
          [
            ['5', '5× slower'],
            ['20', '20× slower'],
            ['100', '100× slower']
          ],
          '20',
          {
            'aria-label': 'Speed',
            onchange: event => {
              slower = Number(event.target.value);
            }
          }
        )
      ),
      caption
    );
    seek(start);
    play(false);
  }
}
