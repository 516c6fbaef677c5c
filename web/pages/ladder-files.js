// A ladder as a file: SVG, or plain text.
import { s } from './dom.js';
import { nodesOf, rowsOf } from './ladder.js';

/** @param {{ title: string, head: SVGSVGElement, body: SVGSVGElement }[]} ladders side by side */
export function ladderSvg(ladders) {
  const [width, top] = [ladders[0].body.width.baseVal.value + 16, 24 + ladders[0].head.height.baseVal.value];
  const height = top + Math.max(...ladders.map(({ body }) => body.height.baseVal.value));
  return s(
    'svg',
    { width: width * ladders.length, height },
    s('rect', { width: '100%', height: '100%', fill: '#fff' }),
    ladders.map(({ title, head, body }, i) =>
      s(
        'g',
        { transform: `translate(${i * width} 0)` },
        s('text', { x: 4, y: 18, 'font-family': 'system-ui, sans-serif', 'font-weight': 700 }, title),
        s('g', { transform: 'translate(0 24)' }, head.cloneNode(true)),
        s('g', { transform: `translate(0 ${top})` }, body.cloneNode(true))
      )
    )
  );
}

/** @param {string} title @param {Flow} flow @param {Message[]} messages */
export function ladderText(title, flow, messages) {
  const PITCH = 8;
  const nodes = nodesOf(flow, messages);
  const rails = nodes.map(() => '|').join(' '.repeat(PITCH - 1));
  const arrow = (/** @type {Message} */ m) => {
    const [from, to] = [m.from, m.to].map(name => PITCH * nodes.indexOf(name));
    const shaft = (m.secure ? '=' : '-').repeat(Math.max(Math.abs(to - from) - 2, 0));
    const tip = m.lost || m.fault ? 'x' : to > from ? '>' : '<';
    return rails.slice(0, Math.min(from, to) + 1) + (to > from ? shaft + tip : tip + shaft) + rails.slice(Math.max(from, to));
  };
  return [
    title,
    `${'ms'.padStart(10)}${'step'.padStart(9)}   ${nodes
      .map(name => name.padEnd(PITCH))
      .join('')
      .trimEnd()}`,
    ...rowsOf(flow, messages).map(
      ({ at, step, text, m }) =>
        `${at.toFixed(1).padStart(10)}${step.padStart(9)} ${m?.critical ? '*' : ' '} ${m ? `${arrow(m)}  ` : ':: '}${text}`
    ),
    '* critical path, === inside ESP, x lost or dropped',
    ''
  ].join('\n');
}
