// From a new connection to one on which mail may be sent (RFC 5321 section 3.2, RFC 3207).
import { pushAll } from "../base/values.ts";
import type { Connection } from "./connection.ts";
import { requireCode, SmtpFault, type SmtpReply, withAdvice } from "./faults.ts";

/** The extensions that a server offers, each with its arguments, all in upper case. */
export type Extensions = ReadonlyMap<string, string[]>;

/** How a session is to start. */
export interface GreetingOptions {
  readonly secure: boolean;
  readonly allowInsecure: boolean;
  readonly startTls: boolean;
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

async function sayHello(
  connection: Connection,
  name: string,
  mayUseHelo: boolean,
): Promise<Extensions> {
  const reply = await connection.ask(`EHLO ${name}`);
  if (reply.code < 500 || !mayUseHelo) return readExtensions(requireCode(reply, "EHLO", 250));
  requireCode(await connection.ask(`HELO ${name}`), "HELO", 250);
  return new Map();
}

/** Some relays refuse a name that they do not know, with any code or by hanging up. */
function hello(connection: Connection, name: string, mayUseHelo: boolean): Promise<Extensions> {
  return withAdvice(
    sayHello(connection, name, mayUseHelo),
    ({ code }) => code.startsWith("smtp-") || code === "network",
    "name",
    `if the server does not take ${name} for this machine, set name`,
  );
}

/** Reads the greeting, says hello, and gets to TLS. It gives what the server offers from then on. */
export async function greet(
  connection: Connection,
  name: string,
  { secure, allowInsecure, startTls }: GreetingOptions,
): Promise<Extensions> {
  const greeting = await withAdvice(
    connection.reply(),
    ({ code }) => code === "timeout" && !secure,
    "secure",
    "a server that is silent may be waiting for TLS from the start; if so, set secure: true",
  );
  requireCode(greeting, "the greeting", 220);
  const offered = await hello(connection, name, secure || allowInsecure);
  if (secure || !startTls) return offered;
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
