// A test belongs to the tier of its folder: test/ci, test/long, or else the quick tier. To put part
// of a file in a later tier, write `ci.it`, `ci.describe`, `long.it` or `long.describe`.
// Outside those folders, files share their imported modules, so a helper must set no hook as it loads.
import { describe, it } from "vitest";

export const IS_LONG = process.env.MODE === "long";
export const IS_QUICK = process.env.MODE === "quick";

/** Accepts any chain, such as `.each(rows)(name, body)`, and neither declares nor runs anything. */
const absent = new Proxy(() => absent, { get: (_, key) => (key === "then" ? undefined : absent) });

export const ci: { describe: typeof describe; it: typeof it } = IS_QUICK
  ? absent
  : { describe, it };
export const long: typeof ci = IS_LONG ? { describe, it } : absent;
