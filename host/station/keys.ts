// The key that signs the station's commands.
import {
  type KeyObject,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
} from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { OutputFile } from "../io/files/output-file.ts";
import { InputError } from "../model/errors.ts";

/** Makes signing.key if the folder has none, and signing.pub from it. */
export function openKey(folder: string): { key: KeyObject; publicKeyPath: string } {
  const [path, publicKeyPath] = ["signing.key", "signing.pub"].map((name) => join(folder, name));
  if (!existsSync(path)) {
    const { privateKey } = generateKeyPairSync("ed25519");
    new OutputFile(path, 0o600).save(privateKey.export({ type: "pkcs8", format: "pem" }));
  }
  const key = readKey(path);
  const text = String(createPublicKey(key).export({ type: "spki", format: "pem" }));
  if (!existsSync(publicKeyPath) || readFileSync(publicKeyPath, "utf8") !== text)
    new OutputFile(publicKeyPath).save(text);
  return { key, publicKeyPath };
}

function readKey(path: string): KeyObject {
  try {
    const key = createPrivateKey(readFileSync(path));
    if (key.asymmetricKeyType === "ed25519") return key;
  } catch {
    // The message below covers it.
  }
  throw new InputError(
    `${path}: it is not an Ed25519 private key. Restore it, or remove it to get a new one.`,
  );
}
