import type { Socket, Target } from "./socket.ts";

interface DenoConnection {
  read(buffer: Uint8Array): Promise<number | null>;
  write(bytes: Uint8Array): Promise<number>;
  close(): void;
  setNoDelay?(noDelay: boolean): void;
  handshake?(): Promise<unknown>;
}

/** What we use of the `Deno` global. */
export interface DenoNetwork {
  connect(
    options: { hostname: string; port: number; signal: AbortSignal },
  ): Promise<DenoConnection>;
  startTls(connection: DenoConnection, options: object): Promise<DenoConnection>;
}

const READ_SIZE = 4096;

/** A socket on Deno. */
export function denoSocket(deno: DenoNetwork, { host, port, secure, ca }: Target): Socket {
  const closing = new AbortController();
  let connection: DenoConnection | undefined;

  function close(): void {
    closing.abort();
    try {
      connection?.close();
    } catch {
      // It is closed already, or startTls has taken it over.
    }
  }

  /** Takes a connection on, unless it comes after `close`. */
  function adopt(next: DenoConnection): DenoConnection {
    connection = next;
    if (closing.signal.aborted) close();
    return next;
  }

  async function startTls(): Promise<void> {
    // Without a hostname, Deno would verify the certificate for 127.0.0.1.
    await adopt(await deno.startTls(connection!, { hostname: host, caCerts: ca })).handshake!();
  }

  async function open(): Promise<void> {
    adopt(await deno.connect({ hostname: host, port, signal: closing.signal })).setNoDelay?.(true);
    if (secure) await startTls();
  }

  return {
    opened: open(),
    async read(): Promise<Uint8Array | undefined> {
      const buffer = new Uint8Array(READ_SIZE);
      const count = await connection!.read(buffer);
      return count === null ? undefined : buffer.subarray(0, count);
    },
    async write(bytes): Promise<void> {
      for (let at = 0; at < bytes.length;) at += await connection!.write(bytes.subarray(at));
    },
    startTls,
    close,
  };
}
