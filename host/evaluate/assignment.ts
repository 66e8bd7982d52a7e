import { munkres } from "munkres";

/** A row and a column that may be paired. Its weight is positive. */
export interface Candidate {
  readonly row: number;
  readonly column: number;
  readonly weight: number;
}

/** The candidates of greatest total weight that use no row and no column twice. */
export function assign<Pair extends Candidate>(candidates: readonly Pair[]): Pair[] {
  // The Hungarian method takes cubic time, but few candidates compete with one another.
  return rivalsAmong(candidates).flatMap((rivals) => {
    const rows = [...new Set(rivals.map(({ row }) => row))];
    const columns = [...new Set(rivals.map(({ column }) => column))];
    const grid = rows.map(() => Array<Pair | undefined>(columns.length).fill(undefined));
    for (const pair of rivals) grid[rows.indexOf(pair.row)][columns.indexOf(pair.column)] = pair;
    const costs = grid.map((pairs) => pairs.map((pair) => -(pair?.weight ?? 0)));
    return munkres(costs).flatMap(([row, column]) => grid[row][column] ?? []);
  });
}

/** Splits the candidates into groups that share no row and no column. */
function rivalsAmong<Pair extends Candidate>(candidates: readonly Pair[]): Pair[][] {
  const keysOf = ({ row, column }: Pair): string[] => [`row ${row}`, `column ${column}`];
  const unvisited = new Map<string, Pair[]>();
  for (const pair of candidates) {
    for (const key of keysOf(pair)) {
      if (!unvisited.get(key)?.push(pair)) unvisited.set(key, [pair]);
    }
  }
  return candidates.flatMap((first) => {
    if (!unvisited.has(keysOf(first)[0])) return [];
    const group = new Set([first]);
    for (const pair of group) {
      for (const key of keysOf(pair)) {
        unvisited.get(key)?.forEach((rival) => group.add(rival));
        unvisited.delete(key);
      }
    }
    return [[...group]];
  });
}
