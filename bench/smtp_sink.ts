// An SMTP server on loopback that does as little as it can, so that the client is what is timed.
import type { Buffer } from "node:buffer";
import { type AddressInfo, createServer, type Socket } from "node:net";

const END_OF_DATA = "\r\n.\r\n";
const REPLIES: Record<string, string> = {
  EHLO: "250-sink\r\n250-PIPELINING\r\n250 8BITMIME",
  DATA: "354 Go on",
  QUIT: "221 Bye",
};

/** A server that is listening. */
export interface Sink {
  readonly port: number;
  /** The bytes of the last message. */
  lastSize: number;
}

function serve(socket: Socket, sink: Sink): void {
  let isData = false;
  let pending = "";
  socket.setNoDelay(true).on("error", () => {}).write("220 sink\r\n");
  socket.on("data", (chunk: Buffer) => {
    if (isData) {
      sink.lastSize += chunk.length;
      const tail = chunk.subarray(-END_OF_DATA.length).toString("latin1");
      pending = (pending + tail).slice(-END_OF_DATA.length);
      if (pending !== END_OF_DATA) return;
      [isData, pending] = [false, ""];
      socket.write("250 Queued\r\n");
      return;
    }
    const lines = (pending + chunk.toString("latin1")).split("\r\n");
    pending = lines.pop()!;
    isData = lines.includes("DATA");
    if (isData) sink.lastSize = 0;
    socket.write(lines.map((line) => (REPLIES[line.slice(0, 4)] ?? "250 OK") + "\r\n").join(""));
  });
}

/** Starts a server that does not keep the process alive. */
export async function startSink(): Promise<Sink> {
  const server = createServer().unref();
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const sink = { port: (server.address() as AddressInfo).port, lastSize: 0 };
  server.on("connection", (socket) => serve(socket, sink));
  return sink;
}
