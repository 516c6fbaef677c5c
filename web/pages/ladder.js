// A ladder as wide as its place: one row a message, or on a true time axis. It is styled by attributes, so that it also stands alone as a file.
import { phases } from './bars.js';
import { s } from './dom.js';

const [ROW, HEAD, CHAR] = [29, 40, 6.9];
const [BAD, GREY] = ['#c2410c', '#7b8594'];

/** @type {Record<string, string>} */
const moments = {
  link_down: 'link down',
  warning: 'warned',
  stop: 'stop',
  fault: 'fault:',
  set: 'set',
  attack: 'attack',
  join: 'join',
  hangup: 'hang-up'
};

/** @param {Message} m */
export const labelOf = m =>
  [
    `${m.number}. ${m.label}`,
    m.secure && 'ESP',
    (m.repeated || m.resent) && 'sent again',
    m.lost && 'lost',
    m.fault && `dropped: ${m.fault}`
  ]
    .filter(Boolean)
    .join(' · ');

/** Messages and moments in order of time, each with its step from the row before. @param {Flow} flow @param {Message[]} messages @returns {Row[]} */
export function rowsOf(flow, messages) {
  const events = (/** @type {boolean} */ faults) =>
    flow.events
      .filter(e => moments[e.event] && (e.event === 'fault') === faults)
      .map(e => ({ at: e.at_ms, text: `${moments[e.event]} ${e.text ?? ''}`.trim() }));
  const waits = messages.flatMap(m =>
    m.critical && m.wait ? [{ at: m.sent_ms, text: `waited ${m.wait.ms} ms for ${m.wait.timer}` }] : []
  );
  return [...events(false), ...waits, ...messages.map(m => ({ at: m.at_ms, text: labelOf(m), m })), ...events(true)]
    .sort((a, b) => a.at - b.at)
    .map((row, i, all) => ({ ...row, step: i ? `+${(row.at - all[i - 1].at).toFixed(1)}` : '' }));
}

/** @param {Flow} flow @param {Message[]} messages */
export const nodesOf = (flow, messages) => flow.nodes.filter(name => messages.some(m => m.from === name || m.to === name));

/** @param {Message} m @param {number[]} from x and y @param {number[]} to */
export function arrow(m, [x1, y1], [x2, y2]) {
  const failed = m.lost || !!m.fault;
  const stroke = failed ? BAD : (phases.find(phase => phase.key === m.phase)?.colour ?? GREY);
  const pen = { class: 'arrow', stroke, fill: 'none', 'stroke-width': m.critical ? 2.8 : 1.2 };
  const d = `M${x1} ${y1}L${x2} ${y2}`;
  return [
    m.secure && s('path', { class: 'esp', d, stroke, 'stroke-width': 9, opacity: 0.25 }),
    s('path', { ...pen, d, 'stroke-dasharray': (m.repeated || m.resent) && '6 3' }),
    s('path', {
      ...pen,
      d: failed ? 'M-11 -5l10 10m0 -10l-10 10' : 'M-8 -4L-1 0L-8 4',
      transform: `translate(${x2} ${y2}) rotate(${(Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI})`
    })
  ];
}

/**
 * @param {Flow} flow @param {Message[]} messages those to show
 * @param {{ title: string, width: number, axis?: { from: number, to: number, zoom: number } }} view zoom is pixels for a ms
 * @param {(m: Message, name: string) => import('./dom.js').Attributes} attributesOf
 */
export function ladder(flow, messages, { title, width, axis }, attributesOf) {
  const nodes = nodesOf(flow, messages);
  const rows = rowsOf(flow, messages);
  const margin = width < 520 || axis ? 52 : 108;
  const pitch = (width - margin - 40) / Math.max(nodes.length - 1, 1);
  const x = (/** @type {string} */ name) => margin + 16 + pitch * nodes.indexOf(name);
  const timeY = (/** @type {number} */ ms) => (axis ? 20 + (ms - axis.from) * axis.zoom : 0);
  const height = axis ? timeY(axis.to) + 20 : rows.length * ROW + 6;
  const soft = { 'text-anchor': 'end', opacity: 0.75, 'font-size': 11 };
  /** @type {number[][]} */
  const taken = [];

  /** In true time a label that would cover another shows only on demand. @param {Row} row @param {number} middle @param {number} y */
  const label = ({ text, m }, middle, y) => {
    const size = Math.min(text.length * CHAR * (m?.critical ? 1.17 : 1), width - margin - 4);
    const left = Math.max(margin + 2, Math.min(middle - size / 2, width - size - 2));
    const covered = !!axis && taken.slice(-40).some(([from, to, at]) => left < to && from < left + size && Math.abs(at - y) < 13);
    if (!covered) taken.push([left, left + size, y]);
    return s(
      'text',
      {
        class: m && (m.lost || m.fault) ? 'label bad' : 'label',
        x: left + size / 2,
        y,
        'text-anchor': 'middle',
        visibility: covered && 'hidden',
        textLength: size === width - margin - 4 && size,
        lengthAdjust: 'spacingAndGlyphs',
        'font-weight': m?.critical && 700,
        'font-style': !m && 'italic',
        stroke: '#fff',
        'stroke-width': 4,
        'paint-order': 'stroke'
      },
      ` ${text}`
    );
  };

  const drawn = rows.map((row, i) => {
    const { m, at, step, text } = row;
    const y = axis ? timeY(at) : (i + 1) * ROW - 7;
    const times =
      !axis &&
      (margin > 60
        ? [
            s('text', { class: 'time', x: 52, y, 'text-anchor': 'end' }, at.toFixed(1)),
            s('text', { class: 'step', x: 104, y, ...soft }, ` ${step}`)
          ]
        : [
            s('text', { class: 'time', x: 48, y: y - 9, 'text-anchor': 'end', 'font-size': 11 }, at.toFixed(1)),
            s('text', { class: 'step', x: 48, y: y + 3, ...soft, 'font-size': 10 }, ` ${step}`)
          ]);
    if (!m)
      return s(
        'g',
        {},
        times,
        s('path', { d: `M${margin} ${y - 4}H${width}`, stroke: BAD, 'stroke-dasharray': '2 4' }),
        label(row, (width + margin) / 2, y)
      );
    const [from, to] = [
      [x(m.from), axis ? timeY(m.sent_ms) : y],
      [x(m.to), y]
    ];
    return s(
      'g',
      attributesOf(
        m,
        `${at.toFixed(1)} ${axis || !step ? '' : `${step} `}${text}, from ${m.from} to ${m.to}${m.critical ? ', critical' : ''}`
      ),
      axis
        ? s('path', { class: 'reach', d: `M${from}L${to}`, stroke: 'transparent', 'stroke-width': 10 })
        : s('rect', { class: 'reach', x: 1, y: y - ROW + 8, width: width - 2, height: ROW - 1, rx: 4, fill: 'transparent' }),
      times,
      arrow(m, from, to),
      label(row, (from[0] + to[0]) / 2, (from[1] + y) / 2 - 7)
    );
  });
  const every = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000, 20000].find(ms => ms * (axis?.zoom ?? 0) >= 45) ?? 600000;
  const ticks = !axis
    ? []
    : Array.from(
        { length: Math.floor(axis.to / every) - Math.ceil(axis.from / every) + 1 },
        (_, i) => (Math.ceil(axis.from / every) + i) * every
      );
  const look = { width, 'font-family': 'system-ui, sans-serif', 'font-size': 12, color: '#1c2430', fill: 'currentColor' };
  return {
    head: s(
      'svg',
      { class: 'ladder head', height: HEAD, role: 'group', 'aria-label': 'Nodes', ...look },
      s('text', { x: margin > 60 ? 52 : 48, y: HEAD - 6, ...soft }, 'ms'),
      margin > 60 && s('text', { x: 104, y: HEAD - 6, ...soft }, 'step'),
      nodes.map((name, i) =>
        s(
          'text',
          {
            'font-weight': 650,
            'data-term': name,
            tabindex: 0,
            ...(pitch < 26
              ? { transform: `translate(${x(name) + 4} ${HEAD - 2}) rotate(-65)`, 'font-size': 10 }
              : { x: x(name), y: HEAD - (pitch < 52 && i % 2 ? 21 : 6), 'text-anchor': 'middle' })
          },
          name
        )
      )
    ),
    body: s(
      'svg',
      { class: 'ladder', height, role: 'group', 'aria-label': `Messages of ${title}`, ...look },
      nodes.map(name => s('path', { d: `M${x(name)} 0V${height}`, stroke: 'currentColor', opacity: 0.16 })),
      ticks.map(ms => s('text', { x: 48, y: timeY(ms) + 4, ...soft }, ms)),
      drawn
    )
  };
}
