// Writing a scheme: an editor, and what the scheme does beside FIM.
import { remember } from './address.js';
import { api, guarded, oneAtATime } from './api.js';
import { empty, h, select } from './dom.js';
import { save } from './figure.js';
import { Outcome } from './outcome.js';
import { keepOwnScheme, withOwnScheme } from './own.js';
import { Drawing } from './topology.js';
import { checker } from './verdict.js';

/** @type {Promise<any> | undefined} */
let editorLoaded;

async function loadCodeMirror() {
  document.head.prepend(h('link', { rel: 'stylesheet', href: '/codemirror.css' }));
  for (const src of ['/codemirror.js', '/clike.js'])
    await new Promise((onload, onerror) => document.head.append(h('script', { src, onload, onerror })));
  return Reflect.get(window, 'CodeMirror');
}

/** @param {Context} context */
export async function scheme(context) {
  const { me, query, signal } = context;
  if (!context.catalogue.compile)
    return empty('This server runs no code', 'Start it with ', h('code', {}, 'imslab serve --compile'), '.');
  /** @type {[any, { sources: Record<string, string> }, Catalogue]} */
  const [CodeMirror, { sources }, builtIn] = await Promise.all([
    (editorLoaded ??= loadCodeMirror()),
    api('sources'),
    api('params')
  ]);
  const [holder, failure, draft] = [h('div', { class: 'editor' }), h('p', { class: 'error', role: 'alert' }), `draft ${me.name}`];
  const editor = CodeMirror(holder, {
    value: localStorage.getItem(draft) ?? sources['scheme.c'],
    mode: 'text/x-csrc',
    lineNumbers: true,
    lineWrapping: true,
    indentUnit: 4,
    screenReaderLabel: 'The source of your scheme',
    extraKeys: { 'Ctrl-Enter': () => run(), 'Cmd-Enter': () => run(), Tab: false, 'Shift-Tab': false }
  });
  editor.getScrollerElement().tabIndex = 0;
  /** @type {{ clear: () => void }[]} */
  let notes = [];

  /** Puts the compiler's remarks under their lines. @returns {Promise<Plan>} */
  async function compile() {
    const source = editor.getValue();
    /** @type {{ scheme: Scheme & { params: Param[] }, error: string | null, diagnostics: Diagnostic[] }} */
    const answer = await api('compile', 'POST', { source });
    for (const note of notes) note.clear();
    const remarks = answer.diagnostics.map(each => ({ ...each, line: Math.min(each.line, editor.lineCount()) - 1 }));
    notes = remarks.map(({ line, severity, text }) =>
      editor.addLineWidget(line, h('div', { class: 'remark' }, `${severity}: ${text}`))
    );
    if (remarks.length) editor.scrollIntoView({ line: remarks[0].line, ch: 0 }, 80);
    if (answer.error) throw new Error(answer.error);
    keepOwnScheme(me, answer.scheme, source);
    context.catalogue = withOwnScheme(builtIn, me);
    return { schemes: [answer.scheme.name], source, params: {} };
  }

  const run = oneAtATime(
    guarded(failure, async () => {
      outcome.outdate('');
      const own = await compile();
      const plan = { ...own, schemes: [...own.schemes, 'fim'] };
      const shown = query.get('ladder') === 'fim' ? 'fim' : own.schemes[0];
      /** @type {[Preview, Model]} */
      const [{ runs, summary }, model] = await Promise.all([
        api(`preview?flow=${shown}&handover=${outcome.focus([]).handover}`, 'POST', plan),
        api('model', 'POST', plan)
      ]);
      const focus = runs.find(each => each.flow);
      drawing.draw(model.topology, model.params, '');
      if (focus?.flow)
        await outcome.show(
          runs,
          summary,
          focus,
          focus.flow,
          h('a', { class: 'button', href: `#/lab?schemes=${plan.schemes}&ladder=${own.schemes}` }, 'Use it in the Lab')
        );
      else throw new Error(runs.find(each => each.error)?.error);
    })
  );
  const drawing = new Drawing(() => {});
  const outcome = new Outcome(context, drawing, step => signal.aborted || remember('scheme', query, step), run);
  const check = checker(compile, `own verdict ${me.name}`);
  editor.on('change', () => {
    localStorage.setItem(draft, editor.getValue());
    outcome.outdate('Press Run.');
    check.forget();
  });
  const starter = select(
    [['', 'Start from…'], ...Object.keys(sources).map(name => [name, name === 'scheme.c' ? 'the example' : name])],
    '',
    {
      id: 'starter',
      'aria-label': 'Replace the text with another scheme. Ctrl-Z undoes it.',
      onchange: () => {
        if (starter.value) editor.setValue(sources[starter.value]);
        starter.value = '';
      }
    }
  );
  outcome.outdate('Press Run to compile your scheme and see it beside FIM.');
  new ResizeObserver(() => editor.refresh()).observe(holder);
  return [
    h(
      'div',
      { class: 'pair' },
      h(
        'section',
        { class: 'card stack', 'aria-label': 'Your scheme' },
        h(
          'div',
          { class: 'row' },
          h('button', { class: 'primary', id: 'run', onclick: run }, 'Run'),
          check.buttons,
          starter,
          h('button', { onclick: () => save(new Blob([editor.getValue()]), 'mine.c') }, 'Download')
        ),
        holder,
        failure
      ),
      h('div', { class: 'stack' }, check.element, outcome.summary, outcome.inside)
    )
  ];
}
