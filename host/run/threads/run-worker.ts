// What each thread of a run does, but the first.
import { parentPort, workerData } from "node:worker_threads";
import { mapArena } from "../../model/arena-map.ts";
import { Board, ORDERS } from "./board.ts";
import { type Assignment, Share } from "./share.ts";

const { assignment, buffer } = workerData as { assignment: Assignment; buffer: SharedArrayBuffer };
const board = new Board(mapArena(assignment.stages, assignment.block), assignment.threads, buffer);
const share = await Share.start(assignment, board);
parentPort?.postMessage("ready");
try {
  for (;;) {
    const { order, frames, mode } = board.awaitOrder();
    if (order === ORDERS.sort) share.sort(frames, mode);
    else share.show();
  }
} finally {
  board.fail();
}
