// Runs of the same thing, taken together.
import { titleOf } from './dom.js';

/** @param {number[]} values */
const average = values => values.reduce((a, b) => a + b, 0) / values.length;

/** The mean over those of a run's handovers that have the figure. @param {Run} run @param {(row: Handover) => number | null} of */
export function mean(run, of) {
  const values = run.handovers.map(of).filter(value => value != null);
  return values.length ? average(values) : null;
}

/** The first handover that another scheme had to complete. @param {Run} run */
export const fallbackOf = run => run.handovers.find(row => row.completed_by && row.completed_by !== run.scheme);

/** @param {Run} run */
export const isDropped = run => run.handovers.some(row => row.outcome === 'dropped');

/** What became of a handover that has no time of its own. @param {Handover} row */
export const outcomeWords = row =>
  ({ overtaken: 'overtaken by the next move', ended: 'ended by a hang-up', dropped: 'dropped' })[row.outcome ?? ''] ??
  'not finished';

/** Student's t for a 95% interval. From four degrees of freedom the series is within 1%. @param {number} freedom */
const student = freedom => [12.71, 4.3, 3.18][freedom - 1] ?? 1.96 + 2.37 / freedom + 2.82 / freedom ** 2 + 2.56 / freedom ** 3;

/** Each run counts once, so a single run has no interval. @param {Group} group @param {(row: Handover) => number | null} of */
export function estimate({ runs }, of) {
  const values = runs
    .filter(run => run.status === 'ok')
    .map(run => mean(run, row => (row.signalling_ms == null ? null : of(row))))
    .filter(value => value != null);
  const [value, n] = [average(values) || 0, values.length];
  return { value, margin: n < 2 ? null : student(n - 1) * Math.sqrt(average(values.map(v => (v - value) ** 2)) / (n - 1)) };
}

/** Equal for runs on the same network. @param {Run} run */
export const settingOf = run => JSON.stringify({ ...run.params, engine: run.engine });

/** Runs that differ only in their seeds. A seed run twice in virtual time counts once. @param {Catalogue} catalogue @param {Run[]} runs @returns {Group[]} */
export function groupsOf(catalogue, runs) {
  /** @type {Map<string, Run[]>} */
  const alike = new Map();
  for (const run of runs) {
    const key = run.scheme + settingOf(run);
    const others = alike.get(key) ?? [];
    if (run.engine === 'real' || others.every(other => other.seed !== run.seed)) alike.set(key, [...others, run]);
  }
  const lists = [...alike.values()];
  return lists.map(list => {
    const [first] = list;
    const title = titleOf(catalogue, first.scheme);
    return {
      runs: list,
      first,
      name: lists.filter(([other]) => other.scheme === first.scheme).length > 1 ? `${title} ${first.id}` : title
    };
  });
}
