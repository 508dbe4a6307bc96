// MAIL, RCPT and DATA: one try at getting a message to the recipients who still wait for it.
import type { Outgoing } from "../send/create_sender.ts";
import type { Fault } from "../send/retry.ts";
import { pushAll } from "../values.ts";
import {
  type Connection,
  faultOfReply,
  requireCode,
  SmtpFault,
  type SmtpReply,
} from "./connection.ts";
import { writeAllButEnd } from "./data.ts";
import type { Extensions } from "./greeting.ts";
import { announce } from "./mail_command.ts";

/** Where a send stands. It lasts across attempts, so that nobody gets the mail twice. */
export interface Progress {
  readonly accepted: string[];
  readonly rejected: string[];
  id: string | undefined;
  /** The first refusal for good, which explains a send that reached nobody. */
  refusal: Fault | undefined;
  /** Whether the content has been read from, which a stream allows only once. */
  hasReadContent: boolean;
}

/** A longer batch could fill both sides' buffers, and so stop both (RFC 2920 section 3.1). */
const MOST_PIPELINED = 100;
const QUIT_TIMEOUT = 250;
const START_DATA = 354;
const SHUTTING_DOWN = 421;
/** How Postfix, Exim and SES name the message in their last reply. */
const QUEUE_ID = /(?:queued as |\bid=|^ok (?=[\w-]{20}))([\w.@-]+)/i;

/** The reply to each command in turn. Without pipelining, a command is sent only when its reply is asked for. */
async function* askAll(
  connection: Connection,
  commands: string[],
  pipelines: boolean,
): AsyncGenerator<SmtpReply, void> {
  const batchSize = pipelines ? MOST_PIPELINED : 1;
  for (let at = 0; at < commands.length; at += batchSize) {
    const batch = commands.slice(at, at + batchSize);
    await connection.send(batch);
    for (const _ of batch) yield await connection.reply();
  }
}

/** Names the sender and the recipients. If the server takes any, it is left waiting for the data. */
async function openTransaction(
  connection: Connection,
  mailCommand: string,
  recipients: string[],
  pipelines: boolean,
  progress: Progress,
): Promise<{ taken: string[]; deferral: Fault | undefined }> {
  const commands = [mailCommand, ...recipients.map((to) => `RCPT TO:<${to}>`), "DATA"];
  const replies = askAll(connection, commands, pipelines);
  const next = async (): Promise<SmtpReply> => (await replies.next()).value!;
  requireCode(await next(), "MAIL FROM", 250);

  const taken: string[] = [];
  let deferral: Fault | undefined;
  for (const to of recipients) {
    const reply = await next();
    const fault = faultOfReply(reply, `RCPT TO ${to}`);
    if (reply.code < 300) taken.push(to);
    else if (reply.code < 400 || reply.code === SHUTTING_DOWN) throw new SmtpFault(fault);
    else if (reply.code < 500) deferral ??= fault;
    else {
      progress.rejected.push(to);
      progress.refusal ??= fault;
    }
  }
  if (taken.length) requireCode(await next(), "DATA", START_DATA);
  return { taken, deferral };
}

/** Writes the final dot. From here on, only the server's reply tells whether the mail went. */
async function finishData(connection: Connection, end: Uint8Array): Promise<SmtpReply> {
  try {
    await connection.write(end);
    return requireCode(await connection.reply(), "the message", 250);
  } catch (error) {
    if (!(error instanceof SmtpFault)) throw error;
    const isRefusal = (error.fault.status ?? 0) >= 400;
    throw isRefusal ? error : new SmtpFault({ ...error.fault, uncertain: true });
  }
}

/** Runs one transaction. It throws if the mail went to nobody new; it gives the fault of any who must wait. */
export async function transact(
  connection: Connection,
  offered: Extensions,
  outgoing: Outgoing,
  maxSize: number,
  progress: Progress,
): Promise<Fault | undefined> {
  const { command, options } = announce(outgoing, offered, maxSize);
  const settled = new Set([...progress.accepted, ...progress.rejected]);
  const waiting = outgoing.envelope.to.filter((to) => !settled.has(to));
  const { taken, deferral } = await openTransaction(
    connection,
    command,
    waiting,
    offered.has("PIPELINING"),
    progress,
  );
  if (!taken.length) return deferral;
  progress.hasReadContent = true;
  const end = await writeAllButEnd(connection, outgoing.message.toStream(options), maxSize);
  const { lines } = await finishData(connection, end);
  pushAll(progress.accepted, taken);
  progress.id ??= QUEUE_ID.exec(lines.join(" "))?.[1];
  await quit(connection);
  return deferral;
}

/** The mail has gone, so nothing here can fail the send, and the goodbye is not waited for long. */
async function quit(connection: Connection): Promise<void> {
  await connection.send(["QUIT"]).then(() => connection.reply(QUIT_TIMEOUT)).catch(() => {});
}
