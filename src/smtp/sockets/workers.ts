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

/** A socket in a Cloudflare Worker. */
export function workersSocket(connect: WorkersConnect, { host, port, secure }: Target): Socket {
  const secureTransport = secure ? "on" : "starttls";
  let current = lock(connect({ hostname: host, port }, { secureTransport, allowHalfOpen: false }));
  return {
    opened: Promise.resolve(current.socket.opened),
    read: async () => (await current.reader.read()).value,
    write: (bytes) => current.writer.write(bytes),
    async startTls(): Promise<void> {
      // The runtime refuses to upgrade a socket whose streams are locked.
      current.reader.releaseLock();
      current.writer.releaseLock();
      current = lock(current.socket.startTls());
      await current.socket.opened;
    },
    close(): void {
      // After STARTTLS this may never settle, though the mail went.
      Promise.resolve().then(() => current.socket.close()).catch(() => {});
    },
  };
}
