import { nodeModule } from "../../base/node_module.ts";
import type { Socket, Target } from "./socket.ts";

interface NodeSocket {
  readonly destroyed: boolean;
  readonly readableEnded: boolean;
  readonly errored: unknown;
  read(): Uint8Array | null;
  write(bytes: Uint8Array, done: (error?: unknown) => void): unknown;
  destroy(): unknown;
  on(event: string, listener: () => void): unknown;
  off(event: string, listener: () => void): unknown;
}

/** What we use of `node:net`. */
export interface NodeNet {
  connect(options: object): NodeSocket;
  isIP(host: string): number;
}

/** Waits for an event, or for the socket to close. */
function nextEvent(socket: NodeSocket, event: string): Promise<void> {
  return new Promise((resolve) => {
    function done(): void {
      socket.off(event, done);
      socket.off("close", done);
      resolve();
    }
    socket.on(event, done);
    socket.on("close", done);
  });
}

async function connected(socket: NodeSocket, event: string): Promise<void> {
  // Node ends the process for an error that nobody listens to. Each call reads `errored` instead.
  socket.on("error", () => {});
  await nextEvent(socket, event);
  if (socket.destroyed) throw socket.errored ?? new Error("the connection was closed");
}

/** A socket on Node or Bun. */
export function nodeSocket(net: NodeNet, { host, port, secure, ca }: Target): Socket {
  const plain = net.connect({ host, port, noDelay: true });
  let socket = plain;

  function startTls(): Promise<void> {
    // RFC 6066 allows only a name as servername. No variable of the environment may turn the check off.
    const servername = net.isIP(host) ? undefined : host;
    const options = { socket: plain, host, servername, ca, rejectUnauthorized: true };
    socket = nodeModule<Pick<NodeNet, "connect">>("tls")!.connect(options);
    return connected(socket, "secureConnect");
  }

  return {
    opened: connected(plain, "connect").then(() => secure ? startTls() : undefined),
    async read(): Promise<Uint8Array | undefined> {
      let bytes = socket.read();
      while (!bytes && !socket.destroyed && !socket.readableEnded) {
        await nextEvent(socket, "readable");
        bytes = socket.read();
      }
      if (!bytes && socket.errored) throw socket.errored;
      return bytes ?? undefined;
    },
    write: (bytes) =>
      new Promise((resolve, reject) => {
        socket.write(bytes, (error) => error ? reject(error) : resolve());
      }),
    startTls,
    close(): void {
      socket.destroy();
      plain.destroy();
    },
  };
}
