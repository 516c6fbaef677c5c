// Who uses this browser. A name belongs to whoever has its key.
import { api, guarded } from './api.js';
import { fill, h, table } from './dom.js';

const NOBODY = { name: '', teacher: false };

/** @returns {Promise<Me>} */
export const whoAmI = async () =>
  !localStorage.getItem('key')
    ? NOBODY
    : api('me').catch(async error => {
        if (error.status !== 401) throw error;
        await api('me', 'GET', undefined, ''); // this fails too if it is the token that is stale, and not the key
        localStorage.removeItem('key');
        return NOBODY;
      });

/** For a list of runs: a student's own, or else everyone's. @param {Me} me */
export const ownRuns = me => `owner=${encodeURIComponent(me.teacher ? '' : me.name)}`;

/** @param {Me} me @param {{ owner?: string }} thing a run or a job */
export const mayChange = (me, thing) => !thing.owner || me.teacher || thing.owner === me.name;

/** @param {Me} me @param {() => void} changed */
export async function askName(me, changed) {
  const failure = h('p', { class: 'error', role: 'alert' });
  const become = (/** @type {string} */ key) => {
    localStorage.setItem('key', key);
    dialog.close();
    changed();
  };
  /** @param {string} title @param {string} name @param {string} button @param {(text: string) => Promise<string>} keyFor */
  const form = (title, name, button, keyFor) => {
    const input = h('input', { name, required: true, maxlength: 60, autocomplete: 'off' });
    const onsubmit = guarded(failure, async event => {
      event.preventDefault();
      become(await keyFor(input.value.trim()));
    });
    return h('form', { class: 'row end', onsubmit }, h('label', { class: 'over grow' }, title, input), h('button', {}, button));
  };
  /** @type {{ name: string, key: string }[]} */
  const students = me.teacher ? (await api('students')).students : [];
  /** @type {HTMLDialogElement} */
  const dialog = h('dialog', { class: 'card', 'aria-label': 'Your name', onclose: () => dialog.remove() });
  fill(
    dialog,
    h(
      'div',
      { class: 'stack' },
      h('h2', {}, me.name || 'Who is working here?'),
      !me.name && [
        h('p', {}, 'Your runs will carry your name. Only you and the teacher can delete or relabel them.'),
        form('Your name', 'student', 'Start', async name => (await api('students', 'POST', { name })).key),
        form('Or your key, or the teacher’s', 'key', 'Enter', async key => {
          if (!/^\w+$/.test(key)) throw new Error('A key has only letters and digits.');
          await api('me', 'GET', undefined, key);
          return key;
        })
      ],
      !!me.name &&
        !me.teacher &&
        h('p', {}, 'To go on in another browser, give this key there: ', h('code', {}, localStorage.getItem('key'))),
      me.teacher &&
        (students.length
          ? table(
              'Students',
              ['Student', 'Key'],
              students.map(({ name, key }) => [name, h('code', {}, key)])
            )
          : h('p', {}, 'No student has given a name yet.')),
      failure,
      h(
        'div',
        { class: 'row' },
        h('button', { onclick: () => dialog.close() }, 'Close'),
        !!me.name && h('button', { onclick: () => become('') }, 'Leave, for the next student')
      )
    )
  );
  document.body.append(dialog);
  dialog.showModal();
}
