// Fields made from the table of parameters.
import { fill, h, select } from './dom.js';

/** @type {[string, RegExp][]} */
const groups = [
  ['Delays', /^delay\./],
  ['Jitter', /^jitter\./],
  ['Loss', /^loss\./],
  ['Rates', /^rate\./],
  ['Movement', /^(case|access_networks|radio|preset|hops|handovers|dwell|call|timeline|faults|settle|warning|signal)/],
  ['Crowds and load', /^(users|service|load)/],
  ['Access and location', /^(access\.|eap|talm|location|bound)/],
  ['Schemes, security and the rest', /./]
];

const isList = (/** @type {string} */ name) => name === 'timeline' || name === 'faults';

export class Form {
  /** @param {Param[]} params @param {Params} values what the user has set @param {() => void} changed */
  constructor(params, values, changed) {
    this.params = params;
    this.values = values;
    this.changed = changed;
    /** @type {{ param: Param, element: HTMLElement, inputs: (HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement)[], error: HTMLElement }[]} */
    this.fields = [];
    /** @type {Params} */
    this.resolved = {};
    this.made = 0;
  }

  /** @param {string} name @param {{ title?: string, slider?: number }} [options] slider is its highest value */
  field(name, { title, slider } = {}) {
    const param = /** @type {Param} */ (this.params.find(p => p.name === name));
    const id = `field-${this.made++}`;
    const oninput = (/** @type {Event} */ event) => {
      const { value } = /** @type {HTMLInputElement} */ (event.target);
      if (value.trim() === '') delete this.values[name];
      else if (isList(name)) this.values[name] = value.trim().replace(/[;\s]*\n\s*/g, '; ');
      else this.values[name] = param.type === 'percent' && /^[\d.]+$/.test(value) ? `${value}%` : value;
      this.changed();
    };
    const choices = param.choices ?? (param.type === 'switch' ? ['off', 'on'] : null);
    const shared = { id, name, oninput, 'aria-describedby': `${id}-help` };
    const input = choices
      ? select(
          choices.map(choice => [choice, choice]),
          '',
          shared
        )
      : isList(name)
        ? h('textarea', { ...shared, rows: 6, placeholder: 'One on each line' })
        : h('input', { ...shared, autocomplete: 'off' });
    const range = slider ? [h('input', { type: 'range', min: 0, max: slider, oninput, 'aria-label': title ?? name })] : [];
    const error = h('div', { class: 'error', role: 'alert' });
    const element = h(
      'div',
      { class: 'field' },
      h('label', { for: id }, title ?? name),
      input,
      h('span', { class: 'soft' }, param.unit),
      range,
      h('small', { id: `${id}-help`, hidden: !!title }, param.help),
      error
    );
    const field = { param, element, inputs: [input, ...range], error };
    this.fields.push(field);
    this.showValue(field);
    return element;
  }

  /** Every parameter, in groups that fill when they are opened. */
  all() {
    return groups.map(([title], index) => {
      const body = h('div', { class: 'fields' });
      const own = this.params.filter(
        p => !['engine', 'phone'].includes(p.name) && groups.findIndex(([, pattern]) => pattern.test(p.name)) === index
      );
      return h(
        'details',
        {
          ontoggle: () =>
            body.children.length ||
            fill(
              body,
              own.map(p => this.field(p.name))
            )
        },
        h('summary', {}, title),
        body
      );
    });
  }

  /** @param {typeof this.fields[number]} field */
  showValue({ param, element, inputs }) {
    const value = this.values[param.name] ?? this.resolved[param.name] ?? param.default;
    const text = value === true || value === 'true' ? 'on' : value === false || value === 'false' ? 'off' : String(value);
    element.classList.toggle('changed', param.name in this.values);
    for (const input of inputs) {
      if (input !== document.activeElement)
        input.value =
          input.type === 'range'
            ? String(this.resolved[param.name] ?? param.default)
            : isList(param.name)
              ? text.replace(/;\s*/g, '\n')
              : text.replace(/%$/, '');
    }
  }

  /** Shows the server's verdict. Returns whether a field took the error. @param {Model} model */
  show(model) {
    this.resolved = model.params ?? this.resolved;
    const placed = this.fields.filter(field => field.element.isConnected);
    if (placed.length) this.fields = placed;
    let taken = false;
    for (const field of this.fields) {
      const own = !!model.error?.startsWith(`${field.param.name}:`);
      fill(field.error, own && model.error);
      field.inputs[0].setAttribute('aria-invalid', String(own));
      this.showValue(field);
      taken ||= own;
    }
    return taken;
  }
}
