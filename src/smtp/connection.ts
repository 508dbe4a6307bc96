// One connection to a server: commands out, replies in, and a limit on every wait.
import { LF } from "../ascii.ts";
import { fromLatin1, fromUtf8, latin1, utf8 } from "../bytes.ts";
import { expect, MimeError } from "../errors.ts";
import { abortedFault, explain, type Fault } from "../send/retry.ts";
import { startDeadline, untilAborted } from "../send/waiting.ts";
import type { Socket } from "./sockets/socket.ts";

/** A server's answer (RFC 5321 section 4.2). */
export interface SmtpReply {
  readonly code: number;
  /** Its lines, without their codes. */
  readonly lines: string[];
}

/** Ends an attempt, with the reason. */
export class SmtpFault extends Error {
  readonly fault: Fault;

  constructor(fault: Fault) {
    super(fault.message);
    this.fault = fault;
  }
}

/** Real replies have a few hundred bytes. */
const LONGEST_REPLY = 64 * 1024;
/** A code, and a hyphen if more lines follow. */
const REPLY_LINE = /^([2-5]\d\d)(?:([ -])(.*))?$/s;

/** The runtimes share no codes for a failed handshake, but these words are in all their texts. */
const TLS_PROBLEM = /certificate|wrong version number|corrupt message|InvalidContentType/i;

function badReply(problem: string): SmtpFault {
  return new SmtpFault({ code: "bad-reply", message: problem });
}

/** A reply as the fault that it stands for: a 4xx may clear, and a 5xx will not. */
export function faultOfReply({ code, lines }: SmtpReply, step: string): Fault {
  const message = `${step}: ${lines.join(" ")}`;
  if (code < 400) return { code: "bad-reply", message, status: code };
  return { code: `smtp-${code}`, message, status: code, clears: code < 500 ? "soon" : undefined };
}

/** Speaks SMTP's lines over a socket. Each fault is thrown as an `SmtpFault`. */
export class Connection {
  readonly #socket: Socket;
  readonly #timeout: number;
  readonly #signal: AbortSignal | undefined;
  /** What has been read and not used, a character a byte. */
  #unread = "";

  constructor(socket: Socket, timeout: number, signal: AbortSignal | undefined) {
    this.#socket = socket;
    this.#timeout = timeout;
    this.#signal = signal;
  }

  /** Waits for some work, until the time-out or the caller's signal. `what` names it in an error. */
  async wait<T>(what: string, work: Promise<T>, timeout = this.#timeout): Promise<T> {
    const { signal, release } = startDeadline(timeout, this.#signal);
    try {
      return await untilAborted(work, signal);
    } catch (error) {
      if (this.#signal?.aborted) throw new SmtpFault(abortedFault(false));
      if (signal.aborted) {
        throw new SmtpFault({
          code: "timeout",
          message: `${what} took over ${timeout} ms`,
          clears: "later",
        });
      }
      if (error instanceof SmtpFault || error instanceof MimeError) throw error;
      throw new SmtpFault({
        code: "network",
        message: `${what} failed: ${explain(error)}`,
        clears: "soon",
      });
    } finally {
      release();
    }
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.wait("writing", this.#socket.write(bytes));
  }

  /** Writes commands. Everything in them is checked before, so this check is the last of two. */
  send(commands: readonly string[]): Promise<void> {
    expect(!commands.some((command) => /[\0\r\n]/.test(command)), "smtp", "one line a command");
    return this.write(utf8(commands.join("\r\n") + "\r\n"));
  }

  /** Reads one whole reply. A server that drips it has no more time than one that is silent. */
  reply(timeout?: number): Promise<SmtpReply> {
    return this.wait("the server's reply", this.#readReply(), timeout);
  }

  /** Sends a command, and reads its reply. */
  async ask(command: string): Promise<SmtpReply> {
    await this.send([command]);
    return this.reply();
  }

  /** Goes over to TLS, once the server has agreed. */
  async startTls(): Promise<void> {
    // Anybody on the path could have written these, to pass for the server's replies (CVE-2011-0411).
    if (this.#unread) throw badReply("the server sent more after agreeing to STARTTLS");
    await this.handshake(this.#socket.startTls());
  }

  /** Waits for a connection or an upgrade. A certificate that is wrong now will be wrong next time. */
  async handshake(work: Promise<unknown>): Promise<void> {
    await this.wait(
      "connecting",
      work.catch((error) => {
        if (!TLS_PROBLEM.test(explain(error))) throw error;
        const advice = "check host, ca and secure, which is for port 465 and not for STARTTLS";
        throw new SmtpFault({ code: "tls", message: `TLS failed: ${explain(error)}; ${advice}` });
      }),
    );
  }

  async #readReply(): Promise<SmtpReply> {
    const lines = [];
    let size = 0;
    while (true) {
      const line = await this.#readLine(LONGEST_REPLY - size);
      size += line.length + 1;
      const [, code, mark, text = ""] = REPLY_LINE.exec(line.trimEnd()) ?? [];
      if (!code) throw badReply(`the server's answer is not SMTP: ${line}`);
      lines.push(fromUtf8(fromLatin1(text)) ?? text);
      if (mark !== "-") return { code: Number(code), lines };
    }
  }

  async #readLine(room: number): Promise<string> {
    let end = this.#unread.indexOf("\n");
    while (end < 0 && this.#unread.length <= room) {
      const bytes = await this.#socket.read();
      if (!bytes) throw new Error("the server closed the connection");
      const searched = this.#unread.length;
      this.#unread += latin1(bytes);
      if (bytes.includes(LF)) end = this.#unread.indexOf("\n", searched);
    }
    if (end < 0 || end > room) {
      throw badReply(`the server's reply is longer than ${LONGEST_REPLY} bytes`);
    }
    const line = this.#unread.slice(0, end);
    this.#unread = this.#unread.slice(end + 1);
    return line;
  }
}

/** Fails unless a reply has one of these codes. */
export function requireCode(reply: SmtpReply, step: string, ...codes: number[]): SmtpReply {
  if (!codes.includes(reply.code)) throw new SmtpFault(faultOfReply(reply, step));
  return reply;
}
