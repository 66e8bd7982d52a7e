// What the blocks through time and across sites share.
import { Place } from "../../core/arena";
import { Run } from "../../core/reals";
import { addRow, rescale } from "../../core/rows";
import { applyDense, applyPerceptron } from "../../layers/dense";
import { MASKED, applyNorm, softmax } from "../../layers/norms";
import { Block, Room } from "./records";

/** Writes a site's query, over the root of a head's width, and its key and value. It leaves the token's norm. */
export function project(room: Room, block: Block, site: i32): void {
  const width = room.tokens.rows;
  const query = room.queries.address(site);
  applyNorm(room.normed.data, block.attentionNorm, room.tokens.address(site));
  applyDense(query, block.query, room.normed.data);
  rescale(query, query, width, sqrt<f32>(f32(room.heads) / f32(width)), 0);
  applyDense(room.keys.address(site), block.key, room.normed.data);
  applyDense(room.values.address(site), block.value, room.normed.data);
}

/** Adds to a site's token what its heads have mixed, and then what the perceptron makes of that. */
export function finishBlock(room: Room, block: Block, site: i32): void {
  const token = room.tokens.address(site);
  const change = room.normed.data;
  applyDense(change, block.merge, room.mixed.data);
  addRow(token, change, room.tokens.rows);
  applyNorm(change, block.feedNorm, token);
  applyPerceptron(change, block.feed, change);
  addRow(token, change, room.tokens.rows);
}

/** A softmax of any number of scores, which have room to be padded to a multiple of 4. */
export function share(scores: Place, count: i32): void {
  for (; count & 3; count++) changetype<Run<f32>>(scores)[count] = MASKED;
  softmax(scores, count);
}
