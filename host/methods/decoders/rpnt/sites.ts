// Which channels form each site, and where the sites lie.
import { plural } from "../../../io/wording.ts";
import { InputError, checkInteger } from "../../../model/errors.ts";
import { LIMITS } from "../../../model/stages/rpnt.ts";
import type { Grouping } from "../../frontend/options.ts";
import type { Context } from "./options.ts";

/** A set of channels with embeddings of its own: for each site, those that it has. */
export type Montage = readonly (readonly number[])[];

/** Runs of channels, as equal as can be. `name` is the recording's. */
export function evenSites(name: string, channels: number, sites: number): Montage {
  if (channels < sites) {
    throw new InputError(
      `${name}: it has ${plural(channels, "channel")}, too few for ${sites} sites. Give fewer --sites.`,
    );
  }
  const edge = (site: number): number => Math.floor((site * channels) / sites);
  return Array.from({ length: sites }, (_, site) =>
    Array.from({ length: edge(site + 1) - edge(site) }, (_, at) => edge(site) + at),
  );
}

export function montageOf(name: string, channels: number, sites: Grouping): Montage {
  if (typeof sites === "number") return evenSites(name, channels, sites);
  checkInteger("--sites", sites.length, 1, LIMITS.sites);
  const listed = sites.flat().sort((one, other) => one - other);
  const isWhole = listed.length === channels && listed.every((channel, at) => channel === at);
  if (isWhole && sites.every(({ length }) => length > 0)) return sites;
  throw new InputError(
    `${name}: --sites must list each of its channels, 0 to ${channels - 1}, exactly once. Leave channels out with --columns.`,
  );
}

/** By default in a row, one unit apart. */
export function placesOf(sites: number, places: Context["places"]): { x: number; y: number }[] {
  if (!places) return Array.from({ length: sites }, (_, x) => ({ x, y: 0 }));
  if (places.length === sites) return places.map(([x, y]) => ({ x, y }));
  throw new InputError(
    `--places takes an x and a y for each site, like 0,0/4,1.5, and there ${sites === 1 ? "is" : "are"} ${plural(sites, "site")}. Give as many as --sites has.`,
  );
}
