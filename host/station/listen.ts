// Opening and closing the station's two ports.
import { once } from "node:events";
import { type AddressInfo, type Server, type Socket, isIP } from "node:net";
import { type SecureContextOptions, createSecureContext } from "node:tls";
import { InputError } from "../model/errors.ts";
import { readWhole } from "../io/file.ts";

const CONNECTIONS_MAX = 4096;

export type Tls = Pick<SecureContextOptions, "cert" | "key">;

export interface Listening {
  readonly port: number;
  close(): Promise<void>;
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

export async function loadTls(certPath?: string, keyPath?: string): Promise<Tls | undefined> {
  if (certPath === undefined && keyPath === undefined) return undefined;
  if (certPath === undefined || keyPath === undefined)
    throw new InputError("TLS needs both --tls-cert and --tls-key.");
  const tls = { cert: await readWhole(certPath), key: await readWhole(keyPath) };
  try {
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new InputError(
      `${certPath} and ${keyPath} are not a certificate and its key (${(error as Error).message}). Give both as PEM.`,
    );
  }
}

export async function listen(
  server: Server,
  host: string,
  port: number,
  flag: string,
): Promise<Listening> {
  const sockets = new Set<Socket>();
  server.maxConnections = CONNECTIONS_MAX;
  server.on("connection", (socket) =>
    sockets.add(socket.once("close", () => sockets.delete(socket))),
  );
  await once(server.listen({ port, host, backlog: CONNECTIONS_MAX }), "listening").catch(
    ({ code }: NodeJS.ErrnoException) => {
      const cause = code === "EADDRINUSE" ? "it is in use" : `it cannot be opened (${code})`;
      throw new InputError(`Port ${port} of ${host}: ${cause}. Give another ${flag} or --host.`);
    },
  );
  // Such as having no descriptor left for a new connection, which passes.
  server.on("error", () => {});
  return {
    port: (server.address() as AddressInfo).port,
    close: async () => {
      const closed = once(server.close(), "close");
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
