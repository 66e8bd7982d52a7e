// The typed groups, datasets and tables that an NWB file is made of.
import { randomUUID } from "node:crypto";
import type { Dataset, Group, Reference } from "h5wasm/node";

const COMMON_TYPES = /^(DynamicTable|VectorData|VectorIndex|ElementIdentifiers)/;

export interface Column {
  readonly description: string;
  readonly data: Float32Array | Float64Array | string[] | Reference[];
  /** For a row with any number of values: where each row's end. */
  readonly ends?: readonly number[];
  /** The size of each value, if that is a list. */
  readonly width?: number;
}

export function annotate<Entity extends Group | Dataset>(
  entity: Entity,
  attributes: Readonly<Record<string, string | number>>,
): Entity {
  for (const [name, value] of Object.entries(attributes))
    entity.create_attribute(name, value, [], typeof value === "number" ? "<d" : "S");
  return entity;
}

export function typed<Entity extends Group | Dataset>(
  entity: Entity,
  type: string,
  description?: string,
): Entity {
  const namespace = COMMON_TYPES.test(type) ? "hdmf-common" : "core";
  return annotate(entity, {
    namespace,
    neurodata_type: type,
    object_id: randomUUID(),
    ...(description && { description }),
  });
}

/** HDF5 and NWB give some characters a meaning in names. */
export function safeName(name: string): string {
  return name.replace(/[/:\p{Cc}]|^\.+$/gu, "_") || "unnamed";
}

export function addTable(
  parent: Group,
  [name, type, description]: readonly [string, string, string],
  ids: readonly number[],
  columns: Readonly<Record<string, Column | undefined | false>>,
): Group {
  const table = typed(parent.create_group(name), type, description);
  const present = Object.entries(columns).filter((entry): entry is [string, Column] =>
    Boolean(entry[1]),
  );
  table.create_attribute(
    "colnames",
    present.map(([own]) => own),
  );
  typed(table.create_dataset({ name: "id", data: Int32Array.from(ids) }), "ElementIdentifiers");
  for (const [own, { data, ends, width, ...column }] of present) {
    const shape = width ? [data.length / width, width] : [data.length];
    const values = typed(
      table.create_dataset({ name: own, data, shape }),
      "VectorData",
      column.description,
    );
    if (!ends) continue;
    const index = table.create_dataset({ name: `${own}_index`, data: Uint32Array.from(ends) });
    typed(index, "VectorIndex", `Where each row of ${own} ends`).create_attribute(
      "target",
      values.create_reference(),
    );
  }
  return table;
}
