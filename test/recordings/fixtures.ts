import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect } from "vitest";
import { InputError } from "../../host/model/errors.ts";
import type { Series } from "../../host/io/recording.ts";

export const folder = mkdtempSync(join(tmpdir(), "spikelet-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** Writes a file whose name says nothing about its format, and gives its path. */
export function save(content: string | Uint8Array): string {
  const path = join(folder, "input");
  writeFileSync(path, content);
  return path;
}

export function rowsOf({ names, length, values }: Series): number[][] {
  return Array.from({ length }, (_, row) => [
    ...values.subarray(row * names.length, (row + 1) * names.length),
  ]);
}

export async function expectRefusal(result: Promise<unknown>, message: RegExp): Promise<void> {
  await expect(result).rejects.toBeInstanceOf(InputError);
  await expect(result).rejects.toThrow(message);
}

/** Gives undefined for bad input, and lets any other error fail the test. */
export function unlessRefused<Result>(result: Promise<Result>): Promise<Result | undefined> {
  return result.catch((error: unknown) => {
    if (error instanceof InputError) return undefined;
    throw error;
  });
}
