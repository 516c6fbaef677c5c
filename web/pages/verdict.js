// The page of "imslab check", for any scheme.
import { labAddress, remember } from './address.js';
import { api, guarded } from './api.js';
import { command, fill, fixed, h, select, table } from './dom.js';

/** @param {Violation} found @param {boolean} known whether it is a weakness of the published design */
const drawFinding = ({ scheme, rule, text, situation, params, seed, messages, command: line }, known) =>
  h(
    'div',
    { class: 'card' },
    h('h2', { class: !known && 'failed' }, `${known ? 'Known' : 'Broken'}: ${rule}${situation ? `, with ${situation}` : ''}`),
    h('p', {}, text[0].toUpperCase(), text.slice(1)),
    !!messages?.length &&
      table(
        `Messages that show ${rule}`,
        ['>Number', 'From', 'To', 'Message'],
        messages.map(m => [m.number, m.from, m.to, m.label])
      ),
    params &&
      h(
        'p',
        {},
        h('a', { class: 'button', href: `${labAddress({ schemes: [scheme], params, seed })}&handover=0` }, 'Open its ladder')
      ),
    command(line)
  );

/** @param {Verdict} page */
export const verdictLine = ({ title, violations, tried }) =>
  violations.length
    ? h('b', { class: 'failed' }, `${title} breaks ${violations.map(found => found.rule).join(', ')}, in ${tried} tries.`)
    : h('b', { class: 'ok' }, `${title} passes, in ${tried} tries.`);

/** @param {Verdict} page */
const drawVerdict = page => [
  h(
    'div',
    { class: 'card' },
    h('p', { class: 'why' }, verdictLine(page)),
    page.warnings.map(text => h('p', { class: 'notice' }, text))
  ),
  page.violations.map(found => drawFinding(found, false)),
  page.known.map(found => drawFinding(found, true)),
  h(
    'div',
    { class: 'card' },
    table(
      'Rules',
      ['Rule', 'Verdict', '>Tries', 'What it asks'],
      page.rules.map(({ rule, held, tried, meaning }) => [
        rule,
        h('span', { class: held ? 'ok' : 'failed' }, held ? 'held' : 'broken'),
        tried,
        meaning
      ])
    )
  ),
  h(
    'div',
    { class: 'card' },
    table(
      'Beside other schemes',
      ['Scheme', '>Voice gap ms', '>Messages', '>Gap after the worst loss ms', 'Keys at'],
      page.comparison.map(row => [
        row.title,
        fixed(row.voice_gap_ms),
        row.messages,
        fixed(row.worst_loss_gap_ms),
        row.key_holders
      ])
    ),
    h('p', { class: 'soft' }, `Measured by the virtual engine. ${page.bounds}`)
  )
];

/** Two buttons, and the place of their verdict, which outlasts a visit to a ladder. @param {() => Promise<Plan>} subject @param {string} memory */
export function checker(subject, memory) {
  const [failure, page] = [h('p', { class: 'error', role: 'alert' }), h('div', { class: 'stack verdict' })];
  const forget = () => {
    sessionStorage.removeItem(memory);
    fill(page);
  };
  const buttons = [true, false].map(quick =>
    h(
      'button',
      {
        id: quick ? 'quick-check' : 'full-check',
        onclick: guarded(failure, async () => {
          forget();
          fill(
            page,
            h('p', { role: 'status' }, `Checking. It takes about ${quick ? 3 : 20} seconds, after those who asked before you.`)
          );
          for (const button of buttons) button.disabled = true;
          try {
            const answer = await api('check', 'POST', { ...(await subject()), quick });
            sessionStorage.setItem(memory, JSON.stringify(answer));
            fill(page, drawVerdict(answer));
          } catch (error) {
            fill(page);
            throw error;
          } finally {
            for (const button of buttons) button.disabled = false;
          }
        })
      },
      quick ? 'Quick check' : 'Full check'
    )
  );
  const kept = sessionStorage.getItem(memory);
  if (kept) fill(page, drawVerdict(JSON.parse(kept)));
  return { buttons, element: [failure, page], forget };
}

/** @param {Context} context */
export async function verdict({ catalogue, query, me }) {
  const chosen = () => query.get('scheme') ?? 'fim';
  const { buttons, element, forget } = checker(async () => ({ schemes: [chosen()], params: {} }), `verdict ${me.name}`);
  const onchange = (/** @type {Event} */ event) => {
    query.set('scheme', /** @type {HTMLSelectElement} */ (event.target).value);
    remember('verdict', query);
    forget();
  };
  return [
    h('h1', {}, 'Check a scheme'),
    h(
      'div',
      { class: 'card' },
      h(
        'p',
        {},
        'The lab tries the scheme thousands of times, with lost and late messages, dead nodes and an intruder, and says which rules it breaks.'
      ),
      h(
        'div',
        { class: 'row' },
        select(
          catalogue.schemes.map(each => [each.name, each.title]),
          chosen(),
          { 'aria-label': 'Scheme', onchange }
        ),
        buttons
      )
    ),
    element
  ];
}
