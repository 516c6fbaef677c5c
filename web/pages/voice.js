// The voice at the phone: a stroke for each packet, and its sound.
import { fill, h, s } from './dom.js';

/** @param {Flow} flow @param {number} from @param {number} to */
function voiceline(flow, from, to) {
  const times = flow.voice.ue.filter(t => t >= from && t <= to);
  if (times.length < 2) return h('p', { class: 'soft' }, 'No voice reached the phone in this part of the run.');
  const x = (/** @type {number} */ ms) => 20 + (960 * (ms - from)) / (to - from);
  const [start, end] = times
    .slice(1)
    .map((t, i) => [times[i], t])
    .reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a));
  return h(
    'div',
    { class: 'scroll', tabindex: 0, role: 'group', 'aria-label': 'Voice packets' },
    s(
      'svg',
      {
        class: 'voiceline',
        viewBox: '0 0 1000 62',
        role: 'img',
        'aria-label': `The longest gap in the voice is ${(end - start).toFixed(0)} ms`
      },
      s('rect', { x: x(start), y: 6, width: x(end) - x(start), height: 32, fill: 'var(--bad)', opacity: 0.14 }),
      s('path', { d: times.map(t => `M${x(t)} 6v32`).join(''), stroke: 'var(--voice)', 'stroke-width': 3 }),
      end - start > 60 &&
        s(
          'text',
          { x: x((start + end) / 2), y: 27, 'text-anchor': 'middle', 'font-weight': 650 },
          `${(end - start).toFixed(0)} ms of silence`
        ),
      [start, end].map((t, i) => s('text', { x: x(t), y: 55, 'text-anchor': i ? 'start' : 'end' }, `${t.toFixed(0)} ms`))
    )
  );
}

/** @param {Run} run @param {string} title @param {Flow} flow @param {number[]} span */
export function voice(run, title, flow, [from, to]) {
  const audio = h('audio', { src: `/api/runs/${run.id}/audio.wav`, preload: 'none', onended: () => fill(listen, 'Listen') });
  const listen = h(
    'button',
    {
      disabled: !flow.voice.ue.length,
      onclick: () => {
        fill(listen, audio.paused ? 'Stop' : 'Listen');
        if (audio.paused) audio.play().catch(() => fill(listen, 'Cannot play'));
        else audio.load();
      }
    },
    'Listen'
  );
  return h(
    'div',
    {},
    h(
      'div',
      { class: 'row' },
      h('b', { class: 'grow' }, title),
      listen,
      audio,
      h('a', { class: 'button', href: `/api/runs/${run.id}/capture.zip`, download: '' }, 'Capture and Wireshark profile')
    ),
    voiceline(flow, from - 400, to + 300)
  );
}
