// Who may connect. Passwords are long and random, so a plain hash of each is enough.
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { makeFolder } from "../io/files/folder.ts";
import { OutputFile } from "../io/files/output-file.ts";
import { InputError } from "../model/errors.ts";
import { quote } from "../io/wording.ts";
import { tryToRead } from "../telemetry/frame.ts";
import { jsonCodec } from "../telemetry/records.ts";
import { checkId } from "../telemetry/topics.ts";

const FORMAT_VERSION = 1;
const user = z.object({
  name: z.string(),
  role: z.enum(["device", "operator"]),
  sha256: z.string().check(z.regex(/^[0-9a-f]{64}$/)),
});
const file = jsonCodec(
  z.object({ format_version: z.literal(FORMAT_VERSION), users: z.array(user) }),
);
type User = z.infer<typeof user>;
export type Role = User["role"];

/** The list in a station's folder. A running station sees changes to it. */
export class Access {
  private readonly path: string;
  private cached: { readonly stamp: string; readonly users: User[] } | undefined;

  constructor(private readonly folder: string) {
    this.path = join(folder, "access.json");
  }

  list(): Pick<User, "name" | "role">[] {
    return this.users().map(({ name, role }) => ({ name, role }));
  }

  /** Gives a new password, which replaces any before. */
  add(name: string, role: Role): string {
    checkId(name);
    if (role === "operator" && name.includes(":"))
      throw new InputError("An operator's name cannot hold a colon.");
    const password = randomBytes(24).toString("hex");
    this.save([
      ...this.users().filter((other) => other.name !== name),
      { name, role, sha256: hashOf(password) },
    ]);
    return password;
  }

  remove(name: string): void {
    const kept = this.users().filter((other) => other.name !== name);
    if (kept.length === this.users().length)
      throw new InputError(`${this.path}: it has no ${quote(name)}. Check the name.`);
    this.save(kept);
  }

  /** @internal Undefined for a wrong name or password, and for all while the file is damaged. */
  roleOf(name: string, password: string): Role | undefined {
    try {
      const known = this.users().find((other) => other.name === name);
      return known && timingSafeEqual(Buffer.from(known.sha256), Buffer.from(hashOf(password)))
        ? known.role
        : undefined;
    } catch {
      return undefined;
    }
  }

  private users(): User[] {
    if (!existsSync(this.path)) return [];
    const { ino, mtimeMs, size } = statSync(this.path);
    const stamp = `${ino} ${mtimeMs} ${size}`;
    if (this.cached?.stamp === stamp) return this.cached.users;
    const users = tryToRead(file.read, readFileSync(this.path))?.users;
    if (!users)
      throw new InputError(
        `${this.path}: it is damaged, or of a newer Spikelet. Restore it, or remove it and add the users again.`,
      );
    return (this.cached = { stamp, users }).users;
  }

  private save(users: User[]): void {
    makeFolder(this.folder, "--data");
    new OutputFile(this.path, 0o600).save(file.write({ format_version: FORMAT_VERSION, users }));
  }
}

function hashOf(password: string): string {
  return createHash("sha256").update(password).digest("hex");
}
