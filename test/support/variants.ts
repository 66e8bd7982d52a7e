// Finds a stage's other options from its schema alone.
import * as z from "zod/mini";
import type { Random } from "../../host/math/random.ts";

const pick = (items, random: Random) => items[random.below(items.length)];

/** A small value that a JSON schema allows. */
function fresh(schema, random: Random) {
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return fresh(pick(choices, random), random);
  if ("const" in schema) return schema.const;
  if (schema.enum) return pick(schema.enum, random);
  const { properties, required = [], prefixItems, items, minItems = 0 } = schema;
  switch (schema.type) {
    case "null":
      return null;
    case "boolean":
      return random.below(2) === 1;
    case "object":
      return Object.fromEntries(required.map((name) => [name, fresh(properties[name], random)]));
    case "array":
      return (prefixItems ?? Array(minItems + random.below(3)).fill(items)).map((item) =>
        fresh(item, random),
      );
    default: {
      const step = schema.multipleOf ?? 1;
      const least = Math.ceil(Math.max(schema.minimum ?? 0, 0) / step);
      return (least + random.below(3)) * step;
    }
  }
}

/** The same value with one part of it replaced, added or left out. */
function changed(value, schema, random: Random) {
  if (schema.properties && value) {
    const name = pick(Object.keys(schema.properties), random);
    const { [name]: old, ...rest } = value;
    const isDropped =
      old !== undefined && !schema.required?.includes(name) && random.below(2) === 0;
    return isDropped ? rest : { ...rest, [name]: changed(old, schema.properties[name], random) };
  }
  if (schema.type === "array" && value?.length > 0 && random.below(3) > 0) {
    const at = random.below(value.length);
    return value.with(at, changed(value[at], schema.prefixItems?.[at] ?? schema.items, random));
  }
  const choices = schema.anyOf ?? schema.oneOf;
  return choices ? changed(value, pick(choices, random), random) : fresh(schema, random);
}

/** A random walk from some valid options, through valid options only. */
export function variantsOf(schema: z.ZodMiniType, start: object, steps: number, random: Random) {
  const described = z.toJSONSchema(schema);
  const variants = [start];
  for (let step = 0; step < steps; step++) {
    const next = changed(variants.at(-1), described, random);
    if (schema.safeParse(next).success) variants.push(next);
  }
  return variants;
}
