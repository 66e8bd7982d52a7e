import { randomUUID } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { InputError } from "../../host/model/errors.ts";
import type { Series } from "../../host/io/recording.ts";

/** It exists from a test's first `save` until that test ends. */
export const folder = join(tmpdir(), `spikelet-${randomUUID()}`);

/** Writes a file whose name says nothing about its format, and gives its path. */
export function save(content: string | Uint8Array): string {
  if (mkdirSync(folder, { recursive: true }))
    onTestFinished(() => rmSync(folder, { recursive: true }));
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
