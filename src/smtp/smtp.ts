import { checkBoolean, expect, MimeError } from "../errors.ts";
import { asciiDomain } from "../headers/address_syntax.ts";
import { nodeModule } from "../node_module.ts";
import { addDateAndId } from "../parts/generated_fields.ts";
import { nodeOf } from "../parts/message.ts";
import { createSender, type Outgoing } from "../send/create_sender.ts";
import { checkLimit } from "../send/refusals.ts";
import { abortedFault, explain, type Fault, repeatAttempt } from "../send/retry.ts";
import { amendError, SendError } from "../send/send_error.ts";
import type { Receipt, Sender } from "../send/sender.ts";
import { resolveSettings, type SenderOptions, type Settings } from "../send/settings.ts";
import { unreadStreamOf } from "../tree/body.ts";
import { listTree } from "../tree/node.ts";
import { type LogIn, logInWith, type SmtpAuth } from "./auth.ts";
import { Connection, SmtpFault } from "./connection.ts";
import { greet, type GreetingOptions } from "./greeting.ts";
import { type DenoNetwork, denoSocket } from "./sockets/deno.ts";
import { type NodeNet, nodeSocket } from "./sockets/node.ts";
import type { Socket, Target } from "./sockets/socket.ts";
import { type WorkersConnect, workersSocket } from "./sockets/workers.ts";
import { type Progress, transact } from "./transaction.ts";

/** Options of `smtp`. */
export interface SmtpOptions extends SenderOptions {
  /** The server's name, which its certificate must have. */
  host: string;
  /** By default 587, or 465 with `secure`. */
  port?: number;
  /** Whether TLS starts with the connection, rather than by STARTTLS. By default, true on port 465. */
  secure?: boolean;
  /** How to log in. By default it does not. */
  auth?: SmtpAuth;
  /** This machine's name, for EHLO. The default is `[127.0.0.1]`. */
  name?: string;
  /** The certificate of an authority to trust, or several, as PEM. Workers cannot take one. */
  ca?: string | readonly string[];
  /** In a Worker, `connect` from `cloudflare:sockets`. */
  connect?: WorkersConnect;
  /** Goes on in plain text, password and all, where the server offers no STARTTLS. */
  allowInsecure?: boolean;
}

/** The checked options. */
interface Server extends GreetingOptions {
  readonly settings: Settings;
  readonly logIn: LogIn | undefined;
  open(): Socket;
}

const TLS_PORT = 465;
const SUBMISSION_PORT = 587;
const IPV6_ADDRESS = /^[\da-f]*:[\da-f:.]+$/i;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

function checkTarget(options: SmtpOptions): Target {
  const given = typeof options.host === "string" ? options.host.trim() : "";
  const host = IPV6_ADDRESS.test(given) ? given : asciiDomain(given.replace(/\.$/, ""));
  expect(host, "host", "a name like smtp.example.com, with no scheme and no port");
  const secure = checkBoolean(options.secure, "secure");
  const port = Number(options.port ?? (secure ? TLS_PORT : SUBMISSION_PORT));
  expect(Number.isInteger(port) && port > 0 && port < 65536, "port", "an integer from 1 to 65535");
  // Deno reads one certificate from each string, so a bundle is taken apart.
  const ca = options.ca ? [options.ca].flat().join("\n").match(CERTIFICATE) : undefined;
  expect(ca !== null, "ca", "certificates as PEM text");
  return { host, port, secure: secure ?? port === TLS_PORT, ca };
}

/** The call that opens a socket on this runtime. */
function socketOpener(target: Target, connect: WorkersConnect | undefined): () => Socket {
  if (connect) {
    expect(typeof connect === "function", "connect", 'the function from "cloudflare:sockets"');
    expect(!target.ca, "ca", "none with connect, since Workers trust only public authorities");
    return () => workersSocket(connect, target);
  }
  const deno = (globalThis as { Deno?: DenoNetwork }).Deno;
  if (deno?.connect) return () => denoSocket(deno, target);
  const net = nodeModule<NodeNet>("net");
  expect(
    net,
    "connect",
    'the function from "cloudflare:sockets"; or run on Deno, or on Node 20.16 or later',
  );
  return () => nodeSocket(net, target);
}

function checkServer(options: SmtpOptions): Server {
  const settings = resolveSettings({
    name: "smtp",
    options: ["host", "port", "secure", "auth", "name", "ca", "connect", "allowInsecure"],
    maxSize: Infinity,
    maxRecipients: Infinity,
    envelope: ["from", "to"],
  }, options);
  const target = checkTarget(options);
  const name = asciiDomain(String(options.name || "[127.0.0.1]"));
  expect(name, "name", "a host's name, or its address in square brackets");
  return {
    settings,
    name,
    secure: target.secure,
    allowInsecure: checkBoolean(options.allowInsecure, "allowInsecure") ?? false,
    logIn: options.auth ? logInWith(options.auth) : undefined,
    open: socketOpener(target, options.connect),
  };
}

/** One connection, from its opening to its closing. It gives the fault, if anybody still waits. */
async function attempt(
  server: Server,
  outgoing: Outgoing,
  progress: Progress,
  secrets: string[],
): Promise<Fault | undefined> {
  const { signal } = outgoing;
  if (signal?.aborted) return abortedFault(false);
  let socket: Socket | undefined;
  try {
    socket = server.open();
    const connection = new Connection(socket, server.settings.timeout, signal);
    await connection.handshake(socket.opened);
    const offered = await greet(connection, server);
    await server.logIn?.(connection, offered, secrets);
    return await transact(connection, offered, outgoing, server.settings.maxSize, progress);
  } catch (error) {
    if (error instanceof SmtpFault) return error.fault;
    if (error instanceof MimeError) {
      return { code: error.code, message: error.message, field: error.field };
    }
    // A Worker's `connect` throws at once for an address that it may not reach.
    if (!socket) return { code: "network", message: `connecting failed: ${explain(error)}` };
    throw error;
  } finally {
    socket?.close();
  }
}

async function deliver(server: Server, outgoing: Outgoing): Promise<Receipt> {
  const root = nodeOf(outgoing.message, "send");
  checkLimit("maxRecipients", outgoing.envelope.to.length, server.settings.maxRecipients);
  addDateAndId(root.fields);
  const hasStream = listTree(root).some(({ body }) => unreadStreamOf(body));
  const progress: Progress = {
    accepted: [],
    rejected: [],
    id: undefined,
    refusal: undefined,
    hasReadContent: false,
  };
  const { accepted, rejected } = progress;
  try {
    return await repeatAttempt<Receipt>(
      server.settings,
      { signal: outgoing.signal },
      async (secrets) => {
        const fault = await attempt(server, outgoing, progress, secrets);
        // A stream that has been read cannot be sent again, so any retry is the caller's.
        if (fault?.clears === "soon" && hasStream && progress.hasReadContent) {
          return { fault: { ...fault, clears: "later" } };
        }
        if (fault) return { fault };
        if (!accepted.length) return { fault: { ...progress.refusal!, code: "all-rejected" } };
        return { value: { id: progress.id, accepted, rejected } };
      },
    );
  } catch (error) {
    throw error instanceof SendError
      ? amendError(error, error.message, { accepted, rejected })
      : error;
  }
}

/**
 * A sender for an SMTP server. It makes a connection for each message, and
 * streams the message out. Without `allowInsecure`, it says nothing but EHLO and
 * STARTTLS outside verified TLS.
 *
 * @example
 * ```ts no-run
 * import { compose } from "mimewright";
 * import { smtp } from "mimewright/smtp";
 *
 * const sender = smtp({ host: "smtp.example.com", auth: { user: "shop", pass: "secret" } });
 * await sender.send(compose({ from: "a@example.com", to: "b@example.org", text: "Hi" }));
 * ```
 */
export function smtp(options: SmtpOptions): Sender {
  const server = checkServer(options);
  return createSender(server.settings, (outgoing) => deliver(server, outgoing));
}
