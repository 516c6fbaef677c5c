// One run, or two side by side: the ladder, each message, and the voice.
import { api, guarded, runsOf } from './api.js';
import { checkbox, command, empty, fill, fixed, h, remember, select, titleOf, words } from './dom.js';
import { ladder, voiceline } from './ladder.js';

/** @param {Run} run @param {Handover | undefined} row @param {Catalogue} catalogue */
function facts(run, row, catalogue) {
  const list = !row ? [] : [['Measured', `${fixed(row.signalling_ms, 1)} ms`], ['Predicted', `${fixed(row.predicted_ms)} ms`],
    ['Voice gap', `${fixed(row.media_gap_ms)} ms`], ['Packets lost', fixed(row.lost_packets, 0)], ['Gm / Mw / Cx', Object.values(row.messages).join(' / ')],
    ['Sent again', row.retransmissions], ['Completed by', titleOf(catalogue, row.completed_by)], ['Engine', run.engine]];
  return [h('dl', { class: 'facts' }, list.map(([name, value]) => h('div', {}, h('dt', {}, name), h('dd', {}, value)))),
    row?.fallback_cause && h('p', {}, `It fell back to the full registration: ${row.fallback_cause}.`),
    run.error && h('p', { class: 'error' }, `This run failed: ${run.error}`),
    run.disturbed && h('p', { class: 'error' }, `The host was up to ${fixed(run.timing?.stall_ms ?? run.timing?.handover_max_ms, 1)} ms late, so these times may be too long.`)];
}

/** @param {Message} m */
const detail = m => [h('h2', {}, m.label), h('p', {}, m.purpose),
  h('p', { class: 'soft' }, `${m.from} to ${m.to}, ${m.lost ? 'lost' : 'arrived'} at ${m.at_ms.toFixed(3)} ms. ${m.bytes} bytes${m.secure ? ', inside ESP' : ''}.`,
    !!m.frame && ` Frame ${m.frame} of the capture.`), h('pre', { tabindex: 0 }, m.text)];

/** @param {Run} run @param {string} title @param {Flow} flow @param {number[]} span */
function voice(run, title, flow, [from, to]) {
  const audio = h('audio', { src: `/api/runs/${run.id}/audio.wav`, preload: 'none', onended: () => fill(listen, 'Listen') });
  const listen = h('button', {
    disabled: !flow.voice.ue.length,
    onclick: () => { fill(listen, audio.paused ? 'Stop' : 'Listen'); if (audio.paused) audio.play().catch(() => fill(listen, 'Cannot play')); else audio.load(); },
  }, 'Listen');
  return h('div', {}, h('div', { class: 'row' }, h('b', { class: 'grow' }, title), listen, audio,
    h('a', { class: 'button', href: `/api/runs/${run.id}/capture.zip`, download: '' }, 'Capture and Wireshark profile')), voiceline(flow, from - 400, to + 300));
}

/** @param {Context} context */
export async function run({ catalogue, path, query }) {
  /** @type {Summary[]} */
  const recent = (await api('runs?limit=30')).runs.filter((/** @type {Summary} */ each) => each.status !== 'running');
  if (!path && !recent.length) return empty('No runs yet', h('a', { href: '#/lab' }, 'Run the schemes in the lab'), ', then look inside one here.');
  const runs = await runsOf([path || recent[0].id, ...query.getAll('beside').slice(0, 1)]);
  const here = `run/${runs[0].id}`;
  const number = Number(query.get('handover') ?? Math.min(runs[0].handovers.length, 1));
  /** @type {Flow[]} */
  const flows = await Promise.all(runs.map(each => api(`runs/${each.id}/flow?handover=${Math.min(number, each.handovers.length)}`)));
  const all = flows.flatMap(flow => flow.messages);
  const hidden = new Set(query.get('hide')?.split(',') ?? ['subscription']);
  const [ladders, side] = [h('div', { class: 'ladders' }), h('div', { class: 'card sticky', 'aria-live': 'polite' })];
  const titles = runs.map(each => `${titleOf(catalogue, each.scheme)}, run ${each.id}`);
  const span = [Math.min(0, all.length ? Math.min(...all.map(m => m.sent_ms)) : 0) - 10, Math.max(10, ...all.map(m => m.at_ms))];
  const fitting = Math.min(1.2, 4000 / (span[1] - span[0]));
  let zoom = fitting;

  function draw() {
    remember(here, query);
    fill(ladders, flows.map((flow, i) => ladder(flow,
      flow.messages.filter(m => !hidden.has(m.protocol) && !hidden.has(m.phase) && (m.critical || !hidden.has('rest'))),
      { title: titles[i], from: span[0], to: span[1], zoom, pitch: flows.length > 1 ? 40 : 74 }, m => fill(side, detail(m)))));
  }

  const filter = (/** @type {string} */ key, /** @type {Child} */ name) => checkbox(name, !hidden.has(key), on => {
    hidden[on ? 'delete' : 'add'](key);
    query.set('hide', [...hidden].join());
    draw();
  });
  const go = (/** @type {string} */ key) => guarded(h('p'), async event => {
    if (event.target.value) query.set(key, event.target.value); else query.delete(key);
    location.hash = `#/${here}?${query}`;
  });
  fill(side, h('h2', {}, 'Click a message'), h('p', { class: 'soft' }, 'You see all of it, decrypted, and what it is for. Time runs down the page, so a steep arrow is a slow link. Thick arrows are the critical path: each waits for the one before.'));
  draw();
  return [
    h('div', { class: 'card' }, h('div', { class: 'row' }, h('h1', { class: 'grow' }, titles[0]),
      select([...runs[0].handovers.map((_, i) => /** @type {[string, string]} */ ([String(i + 1), `Handover ${i + 1}`])), ['0', 'The whole run']], String(number), { 'aria-label': 'Part of the run', onchange: go('handover') }),
      select([['', 'Side by side with…'], ...recent.filter(each => each.id !== runs[0].id).map(each => /** @type {[string, string]} */ ([String(each.id), `${titleOf(catalogue, each.scheme)}, run ${each.id}`]))],
        query.get('beside') ?? '', { 'aria-label': 'Side by side with', onchange: go('beside') })),
    h('p', { class: 'soft' }, [runs[0].label, runs[0].name, words(runs[0].changed)].filter(Boolean).join(' · ')), facts(runs[0], runs[0].handovers[Math.max(number - 1, 0)], catalogue)),
    h('div', { class: runs.length > 1 ? 'split pair' : 'split' }, h('div', { class: 'card stack' },
      h('div', {}, h('div', { class: 'row' }, h('span', { class: 'soft' }, 'Phases'), [...new Set(all.map(m => m.phase))].map(phase => filter(phase, h('span', { class: `key ${phase}` }, phase)))),
        h('div', { class: 'row' }, h('span', { class: 'soft' }, 'Protocols'), [...new Set(all.map(m => m.protocol))].map(protocol => filter(protocol, protocol)), filter('rest', 'off the critical path'),
          h('label', {}, 'Zoom ', h('input', { type: 'range', min: -2, max: 4, step: 0.25, value: 0, oninput: event => { zoom = fitting * 2 ** event.target.valueAsNumber; draw(); } })))),
      ladders, flows.some(flow => flow.truncated) && h('p', { class: 'soft' }, 'Only the first 5,000 messages are shown. Choose one handover to see the rest.')), side),
    h('div', { class: 'card' }, h('h2', {}, 'Voice at the phone'), runs.map((each, i) => voice(each, titles[i], flows[i], span))),
    command(`imslab flow ${runs[0].id}${number ? ` --handover ${number}` : ''}`),
  ];
}
