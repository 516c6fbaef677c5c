// A student's answers to one sheet. With a name they are on the server, and without one they last as long as the tab.
import { api, oneAtATime } from './api.js';
import { fill, h } from './dom.js';

export class Answers {
  /** @param {Me} me @param {string} id @param {Sheet} sheet */
  constructor(me, id, sheet) {
    this.name = me.name;
    this.route = `sheets/${id}/work`;
    this.state = h('span', { class: 'soft', role: 'status' });
    this.handedInAt = 0;
    /** Where an answer waits until the server has it. @param {number} i */
    this.keyOf = (i, name = me.name) => `answer ${id} ${i} ${name}`;
    this.waiting = me.name ? localStorage : sessionStorage;
    this.send = oneAtATime(() =>
      this.flush().catch(error => fill(this.state, `Not on the server yet, but kept in this browser. ${error.message}`))
    );
    this.fields = sheet.questions.map((_, i) =>
      h('textarea', {
        rows: 2,
        maxlength: 4000,
        'aria-label': `Your answer to question ${i + 1}`,
        placeholder: 'Your answer',
        oninput: event => {
          this.waiting.setItem(this.keyOf(i), event.target.value);
          this.send();
        }
      })
    );
  }

  async flush() {
    for (const i of this.name ? this.fields.keys() : []) {
      const answer = localStorage.getItem(this.keyOf(i));
      if (answer === null) continue;
      await api(this.route, 'PATCH', { question: i + 1, answer });
      if (localStorage.getItem(this.keyOf(i)) === answer) localStorage.removeItem(this.keyOf(i));
      fill(this.state, 'Saved on the server.');
    }
  }

  /** Shows what is kept, which another tab may have added to. What was typed in this tab without a name is adopted. */
  async load() {
    /** @type {{ answers: string[], handed_in_at: number | null }} */
    const work = this.name ? await this.send().then(() => api(this.route)) : { answers: [] };
    this.handedInAt = work.handed_in_at ?? 0;
    for (const [i, field] of this.fields.entries()) {
      const nameless = this.name && sessionStorage.getItem(this.keyOf(i, ''));
      if (nameless && !work.answers[i]) localStorage.setItem(this.keyOf(i), nameless);
      if (nameless) sessionStorage.removeItem(this.keyOf(i, ''));
      if (field !== document.activeElement) field.value = this.waiting.getItem(this.keyOf(i)) ?? work.answers[i] ?? '';
    }
    await this.send();
  }
}
