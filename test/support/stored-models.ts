// Models that the quick tier loads from test/models, and that the other tiers fit afresh. All come
// from simulated signals. Unlike the released files in test/fixtures, they may be made again: delete
// one, and run its test with `npx vitest run`.
import { existsSync } from "node:fs";
import { type Model, loadModel, saveModel } from "../../host/index.ts";
import { IS_QUICK } from "./tiers.ts";

export async function storedOrFitted<Kind extends Model>(name: string, fit: () => Promise<Kind>) {
  const path = `test/models/${name}.spikelet`;
  if (IS_QUICK) return (await loadModel(path)) as Kind;
  const model = await fit();
  if (!existsSync(path)) await saveModel(model, path);
  return model;
}
