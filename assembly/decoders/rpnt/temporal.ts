// Context attention over the last bins of one site.
import { combine, combinePart } from "../../core/combination";
import { Curve, bend } from "../../core/curves";
import { between } from "../../core/reals";
import { rotate } from "../../core/rotation";
import { addRow, copyRow, dotOf, keepRow } from "../../core/rows";
import { applyDense } from "../../layers/dense";
import { finishBlock, project, share } from "./block";
import { KEPT_MAX, Rings, Room, Rpnt, SALIENCE_MAX, Temporal } from "./records";

export function attendThroughTime(network: Rpnt, layer: Temporal, site: i32): void {
  const room = network.room;
  const rings = layer.rings[site];
  const cursor = network.cursor.value;
  const newest = cursor % room.lags;
  const width = room.tokens.rows;
  project(room, layer.block, site);
  keepRow(rings.keys.address(newest), room.keys.address(site), width, KEPT_MAX);
  keepRow(rings.values.address(newest), room.values.address(site), width, KEPT_MAX);
  makeKernels(room, layer, rings, newest);
  score(network, rings, site);

  const span = width / room.heads;
  const shares = room.shares;
  for (let head = 0; head < room.heads; head++) {
    convolve(room, layer, rings, head, cursor);
    share(shares.address(0), room.lags);
    // From the order of lags to that of the ring.
    copyRow(shares.at(newest, 1), shares.address(0), room.lags - newest);
    copyRow(shares.address(1), shares.at(room.lags - newest, 0), newest);
    const start = head * span;
    combinePart<f32>(
      room.mixed.at(start),
      shares.address(1),
      rings.values,
      0,
      room.lags,
      start,
      span,
    );
  }
  finishBlock(room, layer.block, site);
}

/** c = Σₗ softmax (salience)ₗ · contextₗ, and from it the logits of each head's kernel. */
function makeKernels(room: Room, layer: Temporal, rings: Rings, newest: i32): void {
  const context = room.context;
  const shares = room.shares.address(0);
  applyDense(context.data, layer.context, room.normed.data);
  bend(context.data, context.length, Curve.Relu);
  keepRow(rings.contexts.address(newest), context.data, context.length, KEPT_MAX);
  applyDense(shares, layer.salience, context.data);
  rings.saliences[newest] = between<f32>(room.shares.get(0, 0), -SALIENCE_MAX, SALIENCE_MAX);

  copyRow(shares, rings.saliences.data, room.lags);
  share(shares, room.lags);
  combine<f32>(context.data, shares, rings.contexts);
  applyDense(room.kernels.data, layer.kernels, context.data);
}

/**
 * S(t, t − l) = R(t) q · R(t − l) k = R(l) q · k. So keys are kept unturned, and the query turns a step
 * for each lag. No phase grows with time, and the site's own turn cancels.
 */
function score(network: Rpnt, rings: Rings, site: i32): void {
  const room = network.room;
  const cursor = network.cursor.value;
  const span = room.tokens.rows / room.heads;
  const column = (cursor % room.taps) * room.heads;
  for (let lag = 0; lag < room.lags; lag++) {
    const slot = (cursor + lag) % room.lags;
    for (let head = 0; head < room.heads; head++) {
      const product = dotOf(
        room.queries.at(head * span, site),
        rings.keys.at(head * span, slot),
        span,
      );
      rings.scores.set(
        room.taps - 1 + lag,
        column + head,
        between<f32>(product, -KEPT_MAX, KEPT_MAX),
      );
    }
    rotate(room.queries.address(site), room.tokens.rows, network.step);
  }
}

/** A(t, j) = bias (t − j) + Σ κ(a, b) S(t − a, j − b) with a, b ≥ 0, into the first column of shares. */
function convolve(room: Room, layer: Temporal, rings: Rings, head: i32, cursor: i32): void {
  const taps = room.taps;
  const length = layer.lagBias.rows;
  copyRow(room.kernel.data, room.kernels.at(head * taps * taps), taps * taps);
  share(room.kernel.data, taps * taps);
  copyRow(room.shares.address(0), layer.lagBias.address(head), length);
  for (let up = 0; up < taps; up++) {
    const column = ((cursor + up) % taps) * room.heads + head;
    for (let back = 0; back < taps; back++) {
      const scores = rings.scores.at(taps - 1 - up + back, column);
      addRow(room.shares.address(0), scores, length, room.kernel[up * taps + back]);
    }
  }
}
