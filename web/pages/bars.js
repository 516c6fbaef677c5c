// Disruption by phase.
import { fixed, h, s } from './dom.js';
import { estimate, fallbackOf, isDropped } from './stats.js';

/** The colours are written out so that the chart also stands alone as a file. */
export const phases = [
  { key: 'attach', name: 'New address', colour: '#8a94a3' },
  { key: 'access', name: 'Access authentication', colour: '#cc79a7' },
  { key: 'binding', name: 'Mobile IPv6 bindings', colour: '#009e73' },
  { key: 'registration', name: 'Registration', colour: '#e69f00' },
  { key: 'call', name: 'Call set-up', colour: '#0072b2' }
];

const total = (/** @type {Group} */ group) => estimate(group, 'signalling_ms');
const phaseMs = (/** @type {Group} */ group, /** @type {string} */ key) => estimate(group, `phases.${key}_ms`).value;
/** @param {string} d */
const stroke = d => s('path', { d, stroke: 'currentColor', 'stroke-width': 2, fill: 'none' });
/** @param {number} x @param {number} y */
const triangle = (x, y) => s('path', { d: `M${x} ${y}l5 9h-10z` });
/** @param {number} from @param {number} to @param {number} y */
const whisker = (from, to, y) => stroke(`M${from} ${y - 4}v8m0 -4H${to}m0 -4v8`);

/** @param {Group} group @param {boolean} mixed whether the chart has both engines */
function caption(group, mixed) {
  const { value, margin } = total(group);
  const back = group.runs.filter(fallbackOf).length;
  const dropped = group.runs.filter(isDropped).length;
  return [
    value > 0 && `${fixed(value)}${margin ? ` ± ${fixed(margin, margin < 1 ? 1 : 0)}` : ''} ms`,
    dropped && (group.runs.length > 1 ? `${dropped} of ${group.runs.length} dropped` : 'call dropped'),
    !value && !dropped && 'no handover was finished',
    mixed && group.first.engine,
    back && `${group.runs.length > 1 ? `${back} ` : ''}fell back`,
    group.runs.some(run => run.disturbed) && 'disturbed'
  ]
    .filter(Boolean)
    .join(', ');
}

/** @param {Group[]} groups @param {number} width */
function legend(groups, width) {
  /** @type {[string, (x: number, y: number) => Child][]} */
  const keys = phases
    .filter(phase => groups.some(group => phaseMs(group, phase.key) > 0))
    .map(phase => [
      phase.key === 'attach' && groups.some(group => group.first.params.phone) ? 'Noticing the move' : phase.name,
      (x, y) => s('rect', { x, y: y - 6, width: 13, height: 13, rx: 2, fill: phase.colour })
    ]);
  keys.push(['Predicted', (x, y) => stroke(`M${x + 7} ${y - 8}v16`)]);
  if (groups.some(group => group.first.handovers[0].equation_ms != null))
    keys.push(['Paper’s equation', (x, y) => triangle(x + 7, y - 4)]);
  if (groups.some(group => total(group).margin)) keys.push(['95% interval', (x, y) => whisker(x, x + 13, y)]);
  let [x, y] = [2, 12];
  const marks = keys.map(([name, mark]) => {
    const room = name.length * 7 + 32;
    if (x + room > width) [x, y] = [2, y + 20];
    x += room;
    return [mark(x - room, y), s('text', { x: x - room + 18, y: y + 5, 'data-term': name, tabindex: 0 }, name)];
  });
  return { marks, top: y + 16 };
}

/** On a phone each name stands above its bar. @param {Group[]} groups with handovers @param {number} [least] ms that the axis covers */
export function phaseChart(groups, least = 0) {
  const narrow = innerWidth < 640;
  const mixed = groups.some(group => group.first.engine !== groups[0].first.engine);
  const [width, left, pitch] = narrow ? [340, 2, 46] : [960, 16 + 9 * Math.max(...groups.map(group => group.name.length)), 34];
  const right = width - (narrow ? 18 : 24 + 8.5 * Math.max(...groups.map(group => caption(group, mixed).length)));
  const { marks, top } = legend(groups, narrow ? width : width - 90);
  const bottom = top + groups.length * pitch;
  const theirs = (/** @type {Group} */ group) => estimate(group, 'equation_ms').value;
  const reach = (/** @type {Group} */ group) =>
    Math.max(total(group).value + (total(group).margin ?? 0), estimate(group, 'predicted_ms').value);
  const most = Math.max(least, 1, ...groups.flatMap(group => [reach(group), theirs(group)]));
  const unit = 10 ** Math.floor(Math.log10(most / 4));
  const step = unit * (most / unit > 25 ? 5 : most / unit > 10 ? 2 : 1) * (narrow ? 2 : 1);
  const x = (/** @type {number} */ ms) => left + ((right - left) * Math.max(ms, 0)) / most;
  const bold = { 'font-weight': 650, 'font-size': narrow ? 13 : 15 };
  const rows = groups.map((group, i) => {
    const y = top + (i + 1) * pitch - 17;
    const { value, margin } = total(group);
    let from = 0;
    return s(
      group.first.id ? 'a' : 'g',
      { class: 'bar', href: group.first.id ? `#/run/${group.first.id}` : null },
      s(
        'text',
        {
          ...(narrow ? { x: left, y: y - 15 } : { x: left - 10, y: y + 5, 'text-anchor': 'end' }),
          ...bold,
          'data-term': group.first.scheme
        },
        group.name
      ),
      s(
        'text',
        narrow ? { x: right, y: y - 15, 'text-anchor': 'end', ...bold } : { x: x(reach(group)) + 10, y: y + 5, ...bold },
        ` ${caption(group, mixed)} `
      ),
      phases.map(phase => {
        const [ms, start] = [phaseMs(group, phase.key), x(from)];
        from += ms;
        return (
          ms > 0 && [
            s(
              'rect',
              { x: start, y: y - 11, width: x(from) - start, height: 22, fill: phase.colour },
              s('title', {}, `${phase.name}: ${fixed(ms, 1)} ms`)
            ),
            x(from) - start > 32 &&
              !margin &&
              s(
                'text',
                {
                  x: (start + x(from)) / 2,
                  y: y + 4.5,
                  'text-anchor': 'middle',
                  fill: phase.key === 'call' ? '#fff' : '#10151c'
                },
                fixed(ms)
              )
          ]
        );
      }),
      estimate(group, 'predicted_ms').value > 0 && stroke(`M${x(estimate(group, 'predicted_ms').value)} ${y - 13}v26`),
      theirs(group) > 0 && triangle(x(theirs(group)), y + 7),
      !!margin && whisker(x(value - margin), x(value + margin), y)
    );
  });
  return h(
    'div',
    {},
    s(
      'svg',
      {
        class: 'chart wide',
        viewBox: `0 0 ${width} ${bottom + (narrow ? 40 : 24)}`,
        role: 'group',
        'aria-label': 'Disruption by phase',
        'font-family': 'system-ui, sans-serif',
        'font-size': 13,
        color: '#1c2430',
        fill: 'currentColor'
      },
      s('rect', { class: 'paper', width: '100%', height: '100%', fill: '#fff' }),
      Array.from({ length: Math.floor(most / step) + 1 }, (_, i) => [
        s('path', { d: `M${x(i * step)} ${top}V${bottom}`, stroke: 'currentColor', opacity: 0.13 }),
        s(
          'text',
          { x: x(i * step), y: bottom + 17, 'text-anchor': i ? 'middle' : 'start', opacity: 0.75 },
          `${Number((i * step).toPrecision(6))}${i ? '' : ' ms'}`
        )
      ]),
      marks,
      s(
        'text',
        { x: width - 2, y: narrow ? bottom + 35 : 17, 'text-anchor': 'end', opacity: 0.75 },
        mixed ? 'both engines' : `${groups[0].first.engine} engine`
      ),
      rows
    )
  );
}
