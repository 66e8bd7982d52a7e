// NIR's HDF5 files: a graph of typed nodes, each with some arrays.
import type { Group } from "h5wasm/node";
import { InputError } from "../../model/errors.ts";
import {
  Hdf5,
  datasetIn,
  groupIn,
  isNumeric,
  listIn,
  listOfDataset,
  writeHdf5,
} from "../formats/hdf5.ts";
import { headOf } from "../formats/source.ts";

const VERSION = "1.0.0";
const NODES_MAX = 1024;
const DEPTH_MAX = 4;
const VALUES_MAX = 2 ** 24;

export interface NirArray {
  readonly shape: readonly number[];
  readonly values: Float64Array;
}

export interface NirNode {
  readonly name: string;
  readonly type: string;
  readonly arrays: Readonly<Record<string, NirArray | undefined>>;
  /** An Input or an Output of a graph within the graph only passes values on. */
  readonly isNested?: boolean;
}

export interface Graph {
  readonly nodes: readonly NirNode[];
  readonly edges: readonly (readonly [from: string, to: string])[];
  /** Each entry as a list. */
  readonly metadata: Readonly<Record<string, readonly (number | string)[] | undefined>>;
}

export async function isNirFile(path: string): Promise<boolean> {
  if (headOf(path, 4).toString("latin1") !== "\x89HDF") return false;
  return (await Hdf5.at(path)).use(
    (root) => groupIn(root, "node") !== undefined && root.keys().includes("version"),
  );
}

/** Graphs within it are spelled out, with names like `outer.inner`. */
export async function readGraph(path: string): Promise<Graph> {
  const nodes: NirNode[] = [];
  const edges: [string, string][] = [];
  let room = VALUES_MAX;
  const refuse = (problem: string): InputError => new InputError(`${path}: ${problem}.`);

  const arraysOf = (group: Group): NirNode["arrays"] =>
    Object.fromEntries(
      group.keys().flatMap((key) => {
        const dataset = datasetIn(group, key);
        if (!dataset || !isNumeric(dataset)) return [];
        if ((room -= dataset.metadata.total_size) < 0)
          throw refuse(`it passes the limit of ${VALUES_MAX} numbers. Import a smaller network`);
        const values = Float64Array.from(listOfDataset(dataset, VALUES_MAX), Number);
        return [[key, { shape: dataset.shape ?? [], values }]];
      }),
    );
  const visit = (graph: Group, prefix: string, depth: number): void => {
    const members = groupIn(graph, "nodes");
    if (!members) throw refuse("it holds a node, and no graph. Save a nir.NIRGraph");
    const inner = new Map<string, NirNode[]>();
    for (const key of members.keys()) {
      const group = groupIn(members, key);
      if (!group) continue;
      if (nodes.length >= NODES_MAX || depth > DEPTH_MAX)
        throw refuse(
          `it passes the limit of ${NODES_MAX} nodes, nested ${DEPTH_MAX} deep. Import a smaller network`,
        );
      const type = String(listIn(group, "type")[0]);
      const [first, name] = [nodes.length, prefix + key];
      if (type === "NIRGraph") {
        visit(group, `${name}.`, depth + 1);
        const own = nodes.slice(first).filter((node) => !node.name.includes(".", name.length + 1));
        inner.set(key, own);
      } else nodes.push({ name, type, arrays: arraysOf(group), isNested: depth > 0 });
    }
    const ends = listOfDataset(datasetIn(graph, "edges"), 16 * NODES_MAX).map(String);
    const resolved = (end: string, type: string): string =>
      inner.get(end)?.find((node) => node.type === type)?.name ?? prefix + end;
    for (let at = 0; at + 1 < ends.length; at += 2)
      edges.push([resolved(ends[at], "Output"), resolved(ends[at + 1], "Input")]);
  };

  const metadata = (await Hdf5.at(path)).use((root) => {
    const graph = root.get("node") as Group;
    visit(graph, "", 0);
    const notes = groupIn(graph, "metadata");
    return notes?.keys().map((key) => [key, listIn(notes, key)]) ?? [];
  });
  return { nodes, edges, metadata: Object.fromEntries(metadata) };
}

export async function writeGraph(path: string, { nodes, edges, metadata }: Graph): Promise<void> {
  await writeHdf5(path, (file) => {
    file.create_dataset({ name: "version", data: VERSION });
    const graph = file.create_group("node");
    graph.create_dataset({ name: "type", data: "NIRGraph" });
    graph.create_dataset({ name: "edges", data: edges.flat(), shape: [edges.length, 2] });
    const notes = graph.create_group("metadata");
    for (const [name, list = []] of Object.entries(metadata))
      notes.create_dataset({
        name,
        data: list.length === 1 ? list[0] : (list as string[]),
        dtype: typeof list[0] === "number" ? "<d" : "S",
      });
    const members = graph.create_group("nodes");
    for (const node of nodes) {
      const group = members.create_group(node.name);
      group.create_dataset({ name: "type", data: node.type });
      for (const [name, array] of Object.entries(node.arrays))
        if (array)
          group.create_dataset({
            name,
            data: (name === "shape" ? Int32Array : Float32Array).from(array.values),
            shape: [...array.shape],
          });
    }
  });
}
