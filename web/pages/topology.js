// The network as a drawing, with the packets that are on it at a given moment.
import { fill, pressable, s } from './dom.js';

/** @typedef {{ x: number, y: number, width: number, height: number }} Box x and y are its middle */

/** @type {Record<string, [string, string, number, number]>} */
const fixedNodes = {
  icscf: ['I-CSCF', 'finds the server', 610, 150],
  scscf: ['S-CSCF', 'registers', 610, 330],
  hss: ['HSS', 'holds the keys', 765, 190],
  cn: ['CN', 'the far end', 905, 270],
  ha: ['HA', 'home agent', 740, 452],
  pgw: ['Gateway', 'owns the address', 740, 452],
  auth: ['Auth', 'access server', 390, 30],
  backbone: ['Ring', 'more routers', 95, 452]
};

export class Drawing {
  /** @param {(link: Link) => void} choose */
  constructor(choose) {
    this.choose = choose;
    this.packets = s('g');
    this.phone = s('g', { class: 'phone' });
    this.element = s('svg', { class: 'topology', viewBox: '0 0 970 490', role: 'group', 'aria-label': 'The network' });
    /** @type {{ link: Link, wire: SVGPathElement, group: SVGGElement }[]} */
    this.links = [];
    /** @type {Record<string, number[]>} */
    this.at = {};
    /** @type {Box[]} */
    this.taken = [];
    this.access = 1;
  }

  /** @param {Topology} topology @param {Params} params @param {string} [chosen] a link's name */
  draw(topology, params, chosen) {
    const count = Number(params.access_networks);
    const nodes = topology.nodes.flatMap(({ name }) => {
      const [, kind, k] = /^(ar|pcscf)(\d+)$/.exec(name) ?? [];
      const y = count > 2 ? 100 + ((Number(k) - 1) * 290) / (count - 1) : Number(k) * 200 - 60;
      const radio = params[`radio.access${k}`] === 'lte' ? 'LTE' : 'Wi-Fi';
      /** @type {[string, string, number, number] | undefined} */
      const node = !kind
        ? fixedNodes[name]
        : Number(k) > count
          ? undefined
          : kind === 'ar'
            ? [radio, `router ${k}`, 250, y]
            : [`P-CSCF ${k}`, 'first SIP hop', 420, y];
      return node ? [{ name, node }] : [];
    });
    this.at = Object.fromEntries([['ue', [75, 240]], ...nodes.map(({ name, node }) => [name, node.slice(2)])]);
    this.taken = Object.values(this.at).map(([x, y]) => ({ x, y, width: 104, height: 48 }));
    const focused = this.links.findIndex(({ group }) => group === document.activeElement);
    this.links = topology.links.filter(link => this.at[link.a] && this.at[link.b]).map(link => this.drawLink(link, chosen));
    fill(
      this.phone,
      s(
        'g',
        { class: 'node', 'data-term': 'UE', tabindex: 0 },
        s('rect', { x: -24, y: -38, width: 48, height: 76, rx: 10 }),
        s('text', { y: 2 }, 'UE'),
        s('text', { y: 19, class: 'note' }, 'phone')
      )
    );
    fill(
      this.element,
      this.links.map(({ group }) => group),
      nodes.map(({ name, node: [title, note, x, y] }) =>
        s(
          'g',
          { class: 'node', 'data-term': name, tabindex: 0, transform: `translate(${x} ${y})` },
          s('rect', { x: -52, y: -24, width: 104, height: 48, rx: 9 }),
          s('text', { y: -2 }, title),
          s('text', { y: 15, class: 'note' }, note)
        )
      ),
      this.phone,
      this.packets
    );
    this.links[focused]?.group.focus();
    this.attach(Math.min(this.access, count));
  }

  /** @param {Link} link @param {string} [chosen] */
  drawLink(link, chosen) {
    const [[x1, y1], [x2, y2]] = [this.at[link.a], this.at[link.b]];
    const media = link.name.startsWith('media');
    const upper = y1 < 240;
    const bend = media
      ? [660, upper ? y1 - 225 : y1 + 130]
      : /^(ha|pgw)$/.test(link.name)
        ? upper
          ? [290, 440]
          : [330, 480]
        : link.b === 'cn' && link.a === 'icscf'
          ? [690, 275]
          : link.b === 'hss' && link.a.startsWith('ar')
            ? [620, upper ? 10 : 200]
            : x1 === x2 && Math.abs(y1 - y2) > 110 && this.at.ar3
              ? [x1 - Math.abs(y1 - y2) / 2.2, (y1 + y2) / 2]
              : null;
    const [cx, cy] = bend ?? [(x1 + x2) / 2, (y1 + y2) / 2];
    const d = `M${x1} ${y1}Q${cx} ${cy} ${x2} ${y2}`;
    const crossing = link.name.startsWith('core') && (link.b === 'icscf') !== upper;
    const best = crossing ? 0.3 : link.name === 'ha' ? (upper ? 0.72 : 0.35) : link.a === 'icscf' && link.b === 'cn' ? 0.72 : 0.5;
    const text = `${media ? 'voice ' : ''}${Number(link.delay_ms.toFixed(2))} ms${link.hops > 1 ? `, ${link.hops} hops` : ''}`;
    const width = text.length * 7 + 10;
    const label = this.claimSpot(best, t => ({
      x: (1 - t) ** 2 * x1 + 2 * t * (1 - t) * cx + t * t * x2,
      y: (1 - t) ** 2 * y1 + 2 * t * (1 - t) * cy + t * t * y2,
      width,
      height: 22
    }));
    const wire = s('path', { class: 'wire', d });
    const group = s(
      'g',
      {
        class: `link ${media ? 'media' : link.a === 'ue' ? 'radio' : ''} ${link.name === chosen ? 'chosen' : ''}`,
        'data-link': link.name,
        ...pressable(`Change the link from ${link.a} to ${link.b}, ${text}`, () => this.choose(link))
      },
      wire,
      s('path', { class: 'reach', d }),
      s(
        'g',
        { transform: `translate(${label.x} ${label.y})` },
        s('rect', { x: -width / 2, y: -11, width, height: 22, rx: 11 }),
        s('text', { y: 4.5 }, text)
      )
    );
    return { link, wire, group };
  }

  /** The place along a link that covers least, and of those the nearest to the best one. @param {number} best @param {(t: number) => Box} boxAt */
  claimSpot(best, boxAt) {
    const covered = (/** @type {Box} */ a) =>
      this.taken.reduce(
        (sum, b) =>
          sum +
          Math.max((a.width + b.width) / 2 - Math.abs(a.x - b.x), 0) *
            Math.max((a.height + b.height) / 2 - Math.abs(a.y - b.y), 0),
        0
      );
    const places = Array.from({ length: 41 }, (_, i) => 0.1 + i / 50).sort((a, b) => Math.abs(a - best) - Math.abs(b - best));
    const spot = places.map(boxAt).reduce((a, b) => (covered(b) < covered(a) ? b : a));
    this.taken.push(spot);
    return spot;
  }

  /** @param {number} access the network whose radio link is up, or 0 */
  attach(access) {
    const [x, y] = this.at.ue;
    const toward = this.at[`ar${access}`]?.[1] ?? y;
    this.access = access || this.access;
    this.phone.style.transform = `translate(${x}px, ${y + (toward - y) / 5}px)`;
    for (const { link, group } of this.links) group.classList.toggle('on', link.name === `access${access}`);
  }

  /** The links that a message crosses: the fewest, through access routers only. @param {Message} m */
  route(m) {
    const paths = [{ at: m.from, legs: /** @type {{ wire: SVGPathElement, back: boolean, ms: number }[]} */ ([]) }];
    for (const { at, legs } of paths) {
      if (at === m.to) return legs;
      if (legs.length && !at.startsWith('ar')) continue;
      for (const { link, wire } of this.links) {
        const next = link.a === at ? link.b : link.b === at ? link.a : null;
        if (!next || paths.some(path => path.at === next) || (link.a === 'ue' && link.name !== `access${m.access}`)) continue;
        paths.push({ at: next, legs: [...legs, { wire, back: link.b === at, ms: link.delay_ms || 0.01 }] });
      }
    }
    return [];
  }

  /** @param {Message[]} messages @param {number} now in ms, on their clock */
  showPackets(messages, now) {
    fill(
      this.packets,
      messages
        .filter(m => m.sent_ms <= now && now < m.at_ms)
        .map(m => {
          const legs = this.route(m);
          let left = ((now - m.sent_ms) / (m.at_ms - m.sent_ms)) * legs.reduce((sum, leg) => sum + leg.ms, 0);
          const leg = legs.find(({ ms }) => left < ms || ((left -= ms), false));
          if (!leg) return null;
          const { x, y } = leg.wire.getPointAtLength((leg.back ? 1 - left / leg.ms : left / leg.ms) * leg.wire.getTotalLength());
          const main = m.critical ?? (m.phase !== 'voice' && m.phase !== 'subscription' && !m.label.startsWith('100'));
          return s(
            'g',
            { class: `packet ${m.phase}`, transform: `translate(${x} ${y})` },
            s('circle', { r: main ? 10 : 5 }),
            main && s('text', { y: -17 }, m.label)
          );
        })
    );
  }
}
