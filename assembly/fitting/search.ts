// A matcher's own search, over matches that the host has computed for a whole signal. A fit sorts the
// same signal many times, and most of its cells stay as they were.
import { Stage } from "../core/stage";
import { Comp, explainByPursuit } from "../sorters/comp/comp";
import { Group } from "../sorters/group";
import { Hmm, explainByViterbi } from "../sorters/hmm/hmm";
import { openHop, turnLedgers } from "../sorters/stream";

/**
 * For a stage of one group. `matches` has a column of `rows` for each unit, and the group's own view slides
 * along it. Each spike adds three i32 to `found`: its unit, its time in eighths of a sample, and its fitted
 * amplitude. Gives their number.
 */
export function searchMatches(
  stage: Stage,
  isViterbi: bool,
  matches: usize,
  rows: i32,
  hops: i32,
  found: usize,
): i32 {
  const comp = changetype<Comp>(stage.body);
  const hmm = changetype<Hmm>(stage.body);
  const group = isViterbi ? hmm.groups[0] : comp.groups[0];
  const hop = group.settings.hop;
  let count = 0;
  for (let index = 0; index < hops; index++) {
    turnLedgers(group.settings);
    openHop(group, 0);
    view(group, matches + (usize(index * hop) << 1), rows);
    if (isViterbi) explainByViterbi(hmm, 0);
    else explainByPursuit(comp, group);
    for (let unit = 0, due = group.firstEntry(0); unit < group.units; unit++) {
      const spike = group.ledger[due + unit];
      if (spike.fitted == 0) continue;
      const place = found + 12 * usize(count++);
      store<i32>(place, unit);
      store<i32>(place, 8 * index * hop + spike.timeQ3, 4);
      store<i32>(place, spike.fitted, 8);
    }
  }
  return count;
}

/** The matches are complete, so no channel of the history has anything to add to them. */
function view(group: Group, matches: usize, rows: i32): void {
  store<usize>(changetype<usize>(group.matches), matches);
  store<i32>(changetype<usize>(group.matches), rows, 4);
  store<i32>(changetype<usize>(group.history), 0, 8);
  group.stirredBlocks.value = 1;
}
