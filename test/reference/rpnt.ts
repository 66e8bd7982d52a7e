// rpnt in float64, from its equations: absolute rotary positions, whole matrices of scores, and no rings.
import type { RpntOptions } from "../../host/model/stages/rpnt.ts";
import type { Blocks } from "../../host/methods/networks/weights.ts";

type Vector = number[];
export type Position = readonly [time: number, x: number, y: number];

const range = (length: number, first = 0) => Array.from({ length }, (_, at) => first + at);
const sum = (values: Vector) => values.reduce((all, value) => all + value, 0);
const add = (one: Vector, other: Vector) => one.map((value, at) => value + other[at]);
const gelu = (value: number) =>
  (value / 2) * (1 + Math.tanh(Math.sqrt(2 / Math.PI) * (value + 0.044715 * value ** 3)));

export const dot = (one: Vector, other: Vector) => sum(one.map((value, at) => value * other[at]));

function softmax(scores: Vector) {
  const parts = scores.map((score) => Math.exp(score - Math.max(...scores)));
  return parts.map((part) => part / sum(parts));
}

function mix(shares: Vector, rows: Vector[]) {
  return rows[0].map((_, at) => sum(rows.map((row, index) => shares[index] * row[at])));
}

/** One head's features at a position. */
export function rotated(head: Vector, [time, x, y]: Position, base: number) {
  const pairs = head.length / 2;
  const angles = [
    ...range(pairs / 2).map((pair) => time * base ** (-pair / (pairs / 2))),
    ...[x, y].flatMap((own) =>
      range(pairs / 4).map((pair) => own * (base / 2) ** (-pair / (pairs / 4))),
    ),
  ];
  return [
    ...angles.map((angle, at) => head[at] * Math.cos(angle) - head[pairs + at] * Math.sin(angle)),
    ...angles.map((angle, at) => head[at] * Math.sin(angle) + head[pairs + at] * Math.cos(angle)),
  ];
}

/** Features are sites × bins × channels. Gives bins × outputs. */
export function referenceRpnt(
  options: RpntOptions,
  weights: Blocks,
  features: Vector[][],
  firstBin = 0,
) {
  const { width, heads, lags, taps, sites, rotaryBase } = options;
  const span = width / heads;
  const bins = range(features[0].length);
  const read = (name: string) => weights[name].values;
  const dense = (name: string, input: Vector) => {
    const [matrix, bias] = [read(`${name}.weights`), read(`${name}.bias`)];
    return Array.from(
      bias,
      (own, output) =>
        own + sum(input.map((value, at) => value * matrix[at * bias.length + output])),
    );
  };
  const norm = (name: string, input: Vector) => {
    const mean = sum(input) / width;
    const deviation = Math.sqrt(sum(input.map((value) => (value - mean) ** 2)) / width + 1e-5);
    return input.map(
      (value, at) =>
        ((value - mean) / deviation) * read(`${name}.gains`)[at] + read(`${name}.bias`)[at],
    );
  };
  const project = (name: string, token: Vector, site: number, bin: number) => {
    const normed = norm(`${name}.attentionNorm`, token);
    const position = [firstBin + bin, sites[site].x, sites[site].y] as const;
    const [queries, keys, values] = ["query", "key", "value"].map((kind) => {
      const all = dense(`${name}.${kind}`, normed);
      const parts = range(heads).map((head) => all.slice(head * span, (head + 1) * span));
      return kind === "value" ? parts : parts.map((part) => rotated(part, position, rotaryBase));
    });
    return { normed, queries, keys, values };
  };
  const finish = (name: string, token: Vector, mixed: Vector) => {
    const next = add(token, dense(`${name}.merge`, mixed));
    const hidden = dense(`${name}.feed.layers.0`, norm(`${name}.feedNorm`, next)).map(gelu);
    return add(next, dense(`${name}.feed.layers.1`, hidden));
  };

  /** Before the first bin, keys, values, contexts and saliences are zero. */
  const throughTime = (name: string, tokens: Vector[], site: number) => {
    const all = tokens.map((token, bin) => project(`${name}.block`, token, site, bin));
    const contexts = all.map(({ normed }) =>
      dense(`${name}.context`, normed).map((value) => Math.max(value, 0)),
    );
    const saliences = contexts.map((own) =>
      Math.max(-16, Math.min(dense(`${name}.salience`, own)[0], 16)),
    );
    const score = (head: number, row: number, column: number) =>
      column >= 0 && column <= row && row - column < lags
        ? dot(all[row].queries[head], all[column].keys[head]) / Math.sqrt(span)
        : 0;
    return tokens.map((token, row) => {
      const window = range(lags, row - lags + 1);
      const pooled = mix(
        softmax(window.map((column) => saliences[column] ?? 0)),
        window.map((column) => contexts[column] ?? contexts[0].map(() => 0)),
      );
      const logits = dense(`${name}.kernels`, pooled);
      const mixed = range(heads).flatMap((head) => {
        const kernel = softmax(logits.slice(head * taps ** 2, (head + 1) * taps ** 2));
        const convolved = window.map(
          (column) =>
            read(`${name}.lagBias`)[head * lags + row - column] +
            sum(
              kernel.map(
                (own, tap) =>
                  own * score(head, row - Math.floor(tap / taps), column - (tap % taps)),
              ),
            ),
        );
        return mix(
          softmax(convolved),
          window.map((column) => all[column]?.values[head] ?? Array(span).fill(0)),
        );
      });
      return finish(`${name}.block`, token, mixed);
    });
  };
  const acrossSites = (name: string, tokens: Vector[], bin: number) => {
    const all = tokens.map((token, site) => project(name, token, site, bin));
    return tokens.map((token, site) => {
      const mixed = range(heads).flatMap((head) =>
        mix(
          softmax(
            all.map(({ keys }) => dot(all[site].queries[head], keys[head]) / Math.sqrt(span)),
          ),
          all.map(({ values }) => values[head]),
        ),
      );
      return finish(name, token, mixed);
    });
  };

  const encoded = features.map((rows, site) =>
    range(options.depth).reduce(
      (tokens, layer) => throughTime(`temporal.${layer}`, tokens, site),
      rows.map((row) => dense(`sites.${site}.embedding`, row)),
    ),
  );
  return bins.map((bin) => {
    const tokens = range(options.crossDepth).reduce(
      (own, layer) => acrossSites(`cross.${layer}`, own, bin),
      encoded.map((rows) => rows[bin]),
    );
    return dense(
      "readout",
      tokens.flatMap((token) => dense("trunk", token).map(gelu)),
    );
  });
}

/** Of each site's mean token. */
export function referenceContrast(means: Vector[], temperature: number) {
  const cosine = (one: Vector, other: Vector) =>
    dot(one, other) / Math.sqrt(dot(one, one) * dot(other, other));
  const terms = means.map(
    (own, site) => -Math.log(softmax(means.map((other) => cosine(own, other) / temperature))[site]),
  );
  return sum(terms) / means.length;
}
