// The arrays of MATLAB's version 7.3, and of any other HDF5 file that is not NWB.
import type { Dataset, Group, Reference } from "h5wasm/node";
import { type Hdf5, attributeOf, isDataset, isGroup, isNumeric, listOfDataset } from "./hdf5.ts";
import type { Fields, Value } from "./values.ts";

export function fieldsOfHdf5(file: Hdf5): Fields {
  return file.use((root) => fieldsOf(file, root));
}

function fieldsOf(file: Hdf5, group: Group): Fields {
  const { path } = group;
  const names = group.keys().filter((name) => !name.startsWith("#"));
  return new Map(
    names.map((name) => [
      name,
      () => file.use((root) => valueOf(file, root.get(`${path.replace(/\/$/, "")}/${name}`))),
    ]),
  );
}

function valueOf(file: Hdf5, entity: unknown): Value {
  if (isGroup(entity as Group)) return { kind: "fields", fields: fieldsOf(file, entity as Group) };
  const dataset = entity as Dataset;
  if (!isDataset(dataset) || attributeOf(dataset, "MATLAB_empty")) return undefined;
  const [outer = 1, inner = 1, ...rest] = dataset.shape ?? [];
  if (rest.length > 0) return undefined;
  if (dataset.metadata.ref_type) {
    const references = listOfDataset(dataset) as Reference[];
    return {
      kind: "cells",
      rows: inner,
      length: references.length,
      at: (index) => file.use((root) => valueOf(file, root.dereference(references[index]))),
    };
  }
  if (attributeOf(dataset, "MATLAB_class") === "char") {
    const characters = listOfDataset(dataset).map((code) => String.fromCharCode(Number(code)));
    return { kind: "texts", texts: [characters.join("")] };
  }
  if (!isNumeric(dataset)) return { kind: "texts", texts: listOfDataset(dataset).map(String) };
  const byOuter = file.blocks(dataset, 0);
  const byInner = dataset.shape?.length === 2 ? file.blocks(dataset, 1) : byOuter;
  return { kind: "numbers", outer, inner, byOuter, byInner };
}
