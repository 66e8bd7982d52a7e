// One thread's part of a model that takes voltage: a whole arena, in which only some groups are run.
import { type ArenaMap, mapArena } from "../../model/arena-map.ts";
import type { Stage } from "../../model/model.ts";
import { SPIKE_FRAME_HEADER_WORDS, SPIKE_WORDS } from "../../model/ports.ts";
import type { FrontendOptions } from "../../model/stages/frontend.ts";
import { STAGES, layoutOf } from "../../model/stages/index.ts";
import { total } from "../../model/stages/options.ts";
import type { SorterOptions } from "../../model/stages/sorter.ts";
import { type Engine, Machine } from "../../runtime/machine.ts";
import type { Board } from "./board.ts";

const FRONTEND = 0;
export const SORTER = 1;

/** Words of a stage's record, and of a list's. */
const BODY_WORD = 1;
const NEXT_WORD = 5;
const LENGTH_WORD = 1;

type Span = readonly [start: number, end: number];

export interface Assignment {
  readonly stages: readonly Stage[];
  readonly block: number;
  readonly engine: Engine;
  readonly thread: number;
  readonly threads: number;
}

export class Share {
  /** The address of each stage's record. */
  private readonly addresses: number[] = [];
  /** Its rows of the front end's frames, and the words that they and their levels take in each. */
  private readonly owned: readonly Span[];

  private constructor(
    readonly machine: Machine,
    readonly map: ArenaMap,
    private readonly board: Board,
    private readonly assignment: Assignment,
  ) {
    const { stages } = assignment;
    const {
      groups: members,
      hop,
      channels,
      isTapped,
    } = stages[FRONTEND].options as FrontendOptions;
    const { groups } = stages[SORTER].options as SorterOptions;
    const spans = [
      this.spanOf(members.map((count) => count ** 2)),
      this.spanOf(groups.map(({ channels, units }) => 1 + channels * units)),
    ];
    const [first, end] = spans[FRONTEND].map((group) => total(members.slice(0, group)));
    const levels = hop * total(members);
    const { frameWords } = machine.outputOf(FRONTEND);
    this.owned = [
      [first * hop, end * hop],
      [levels + first, levels + end],
      // Every thread has the raw samples, and the first one's binner reads them.
      [frameWords - (isTapped && assignment.thread === 0 ? channels * hop : 0), frameWords],
    ];

    const words = new Int32Array(machine.arena.buffer);
    for (let stage = 0, address = 0; stage < stages.length; stage++) {
      this.addresses.push(address);
      const record = address / 4;
      address = words[record + NEXT_WORD];
      if (stage > SORTER) continue;
      words[record + NEXT_WORD] = 0;
      Object.keys(layoutOf(stages[stage])).forEach((name, field) => {
        if (!STAGES[stages[stage].method].groupLists?.includes(name)) return;
        const list = words[words[record + BODY_WORD] / 4 + field] / 4;
        words[list] += 4 * spans[stage][0];
        words[list + LENGTH_WORD] = spans[stage][1] - spans[stage][0];
      });
    }
  }

  static async start(assignment: Assignment, board: Board): Promise<Share> {
    const { stages, block, engine } = assignment;
    const map = mapArena(stages, block);
    return new Share(await Machine.start(stages, map, engine), map, board, assignment);
  }

  /** Finds its groups' spikes in the board's samples, in step with the other threads. Gives the hops. */
  sort(frames: number, mode: number): number {
    const { machine, board } = this;
    const { channels } = this.assignment.stages[FRONTEND].options as FrontendOptions;
    machine.input.set(board.samples.subarray(0, frames * channels));
    const hops = machine.process(frames, mode);

    // Groups that overlap read rows that other threads have whitened.
    const { words, frameWords } = machine.outputOf(FRONTEND);
    for (let at = 0; at < hops * frameWords; at += frameWords) {
      for (const [start, end] of this.owned)
        board.signal.set(words.subarray(at + start, at + end), at + start);
    }
    board.meet();
    words.set(board.signal.subarray(0, hops * frameWords));

    machine.process(hops, mode, this.addresses[SORTER]);
    const spikes = machine.outputOf(SORTER);
    board.spikes[this.assignment.thread].set(spikes.words.subarray(0, hops * spikes.frameWords));
    board.meet();
    return hops;
  }

  /** Adds the other threads' spikes to the first's, and runs the stages after the sorter. */
  finish(hops: number, mode: number): number {
    const { words, frameWords } = this.machine.outputOf(SORTER);
    for (const other of this.board.spikes.slice(1)) {
      for (let frame = 0; frame < hops * frameWords; frame += frameWords) {
        const first = frame + SPIKE_FRAME_HEADER_WORDS;
        const found = other.subarray(first, first + SPIKE_WORDS * other[frame]);
        words.set(found, first + SPIKE_WORDS * words[frame]);
        words[frame] += other[frame];
      }
    }
    const next = this.addresses.at(SORTER + 1);
    return next === undefined ? hops : this.machine.process(hops, mode, next);
  }

  /** Puts a copy of its arena on the board. */
  show(): void {
    const copy = this.board.arenas[this.assignment.thread];
    copy.set(this.machine.arena.subarray(0, copy.length));
    this.board.meet();
  }

  /** This thread's run of some groups, which has about its share of their work. */
  private spanOf(works: readonly number[]): Span {
    const { thread, threads } = this.assignment;
    const all = total(works);
    let done = 0;
    const owners = works.map((work) => Math.floor((((done += work) - work / 2) * threads) / all));
    return [thread, thread + 1].map((own) => owners.filter((owner) => owner < own).length) as [
      number,
      number,
    ];
  }
}
