// From a new connection to one on which mail may be sent (RFC 5321 section 3.2, RFC 3207).
import { pushAll } from "../values.ts";
import { type Connection, requireCode, SmtpFault, type SmtpReply } from "./connection.ts";

/** The extensions that a server offers, each with its arguments, all in upper case. */
export type Extensions = ReadonlyMap<string, string[]>;

/** How a session is to start. */
export interface GreetingOptions {
  readonly name: string;
  readonly secure: boolean;
  readonly allowInsecure: boolean;
}

function readExtensions({ lines }: SmtpReply): Extensions {
  // Old servers write "AUTH=LOGIN", often beside the standard form.
  const extensions = new Map<string, string[]>();
  for (const line of lines.slice(1)) {
    const [keyword, ...words] = line.toUpperCase().split(/[\s=]+/);
    if (extensions.has(keyword)) pushAll(extensions.get(keyword)!, words);
    else extensions.set(keyword, words);
  }
  return extensions;
}

async function hello(
  connection: Connection,
  name: string,
  mayUseHelo: boolean,
): Promise<Extensions> {
  const reply = await connection.ask(`EHLO ${name}`);
  if (reply.code < 500 || !mayUseHelo) return readExtensions(requireCode(reply, "EHLO", 250));
  requireCode(await connection.ask(`HELO ${name}`), "HELO", 250);
  return new Map();
}

/** Reads the greeting, says hello, and gets to TLS. It gives what the server offers from then on. */
export async function greet(connection: Connection, options: GreetingOptions): Promise<Extensions> {
  const { name, secure, allowInsecure } = options;
  requireCode(await connection.reply(), "the greeting", 220);
  const offered = await hello(connection, name, secure || allowInsecure);
  if (secure) return offered;
  if (!offered.has("STARTTLS")) {
    if (allowInsecure) return offered;
    const advice = "use its TLS port, or allowInsecure for a server on this machine";
    throw new SmtpFault({ code: "tls", message: `the server offers no STARTTLS; ${advice}` });
  }
  requireCode(await connection.ask("STARTTLS"), "STARTTLS", 220);
  await connection.startTls();
  // RFC 3207 section 4.2: nothing that was learned before TLS counts.
  return hello(connection, name, true);
}
