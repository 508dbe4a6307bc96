import type { Socket, Target } from "./socket.ts";

/** What we use of a socket from `cloudflare:sockets`. */
export interface WorkersSocket {
  /** The bytes from the server. */
  readonly readable: ReadableStream;
  /** The bytes to it. */
  readonly writable: WritableStream;
  /** Settles once it is connected. */
  readonly opened: Promise<unknown>;
  /** Settles once it is closed. */
  readonly closed: Promise<unknown>;
  /** Gives a new socket that speaks TLS over this one. */
  startTls(): WorkersSocket;
  /** Closes it. */
  close(): Promise<unknown>;
}

/** `connect` from `cloudflare:sockets`, which only a Worker can import. */
export type WorkersConnect = (
  address: { hostname: string; port: number },
  options: { secureTransport: "on" | "starttls"; allowHalfOpen: boolean },
) => WorkersSocket;

interface Locked {
  readonly socket: WorkersSocket;
  readonly reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly writer: WritableStreamDefaultWriter<Uint8Array>;
}

function lock(socket: WorkersSocket): Locked {
  socket.closed?.catch(() => {}); // The next read or write reports the same fault.
  return { socket, reader: socket.readable.getReader(), writer: socket.writable.getWriter() };
}

/** The runtime's errors never say that TLS failed, so it is told from when they come. */
function handshakeError(cause: unknown): Error {
  const text = "the handshake failed; a Worker trusts only a certificate from a public authority";
  return new Error(text, { cause });
}

/** A socket in a Cloudflare Worker. */
export function workersSocket(connect: WorkersConnect, { host, port, secure }: Target): Socket {
  const open = (secureTransport: "on" | "starttls"): Locked =>
    lock(connect({ hostname: host, port }, { secureTransport, allowHalfOpen: false }));
  let current = open(secure ? "on" : "starttls");
  let isClosed = false;
  /** After STARTTLS, the handshake fails only with the first write or read. */
  let isInHandshake = false;

  function close(): void {
    const { socket } = current;
    // After STARTTLS this may never settle, though the mail went.
    Promise.resolve().then(() => socket.close()).catch(() => {});
  }

  /** A refused connection and a refused certificate give the same error, until TLS is left out. */
  async function explainFailure(error: unknown): Promise<never> {
    if (!secure || isClosed) throw error;
    close();
    current = open("starttls");
    await Promise.resolve(current.socket.opened).catch(() => Promise.reject(error));
    throw handshakeError(error);
  }

  function rethrow(error: unknown): never {
    throw isInHandshake ? handshakeError(error) : error;
  }

  return {
    opened: Promise.resolve(current.socket.opened).catch(explainFailure),
    async read(): Promise<Uint8Array | undefined> {
      const { value } = await current.reader.read().catch(rethrow);
      isInHandshake = false;
      return value;
    },
    write: (bytes) => current.writer.write(bytes).catch(rethrow),
    async startTls(): Promise<void> {
      // The runtime refuses to upgrade a socket whose streams are locked.
      current.reader.releaseLock();
      current.writer.releaseLock();
      current = lock(current.socket.startTls());
      isInHandshake = true;
      await Promise.resolve(current.socket.opened).catch(rethrow);
    },
    close(): void {
      isClosed = true;
      close();
    },
  };
}
