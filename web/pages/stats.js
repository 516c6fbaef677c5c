// Runs of the same thing, taken together.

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

/** A figure's mean over a group's runs, with its 95% interval. The server does the statistics. @param {Group} group @param {string} metric */
export const estimate = ({ metrics }, metric) => ({ value: metrics[metric].mean ?? 0, margin: metrics[metric].ci });

/** Runs that differ only in their seeds. @param {Run[]} runs @param {Comparison} summary the server's, of those runs @returns {Group[]} */
export const groupsOf = (runs, { groups, pairs }) =>
  groups.map(({ scheme, title, metrics, runs: indexes }, index) => {
    const first = runs[indexes[0]];
    const name = groups.filter(other => other.scheme === scheme).length > 1 ? `${title} ${first.id}` : title;
    return { runs: indexes.map(i => runs[i]), first, name, metrics, index, pairs };
  });

/** Two groups compared seed by seed, with ahead set if the first is clearly faster. Only equal settings are paired. @param {Group} one @param {Group} other @param {string} metric */
export function paired(one, other, metric) {
  const pair = one.pairs.find(({ a, b }) => a === Math.min(one.index, other.index) && b === Math.max(one.index, other.index));
  const [gain, isA] = [pair?.metrics[metric], one.index < other.index];
  return (
    pair &&
    gain && {
      chance: pair.chance,
      seeds: gain.n,
      won: isA ? gain.wins.count : gain.losses,
      ahead: gain.faster === (isA ? 'a' : 'b')
    }
  );
}
