import { expect } from "../errors.ts";
import { checkMessage, type Message, nodeOf } from "../parts/message.ts";
import { unreadStreamOf } from "../tree/body.ts";
import { loadData } from "../tree/content.ts";
import { nameOf } from "../tree/content_headers.ts";
import { listTree, type Node } from "../tree/node.ts";
import { asSendError, checkSendOptions, loadUnlessAborted } from "./create_sender.ts";
import { amendError, SendError } from "./send_error.ts";
import type { Receipt, Sender, SendOptions } from "./sender.ts";

/** Whether an error proves that the mail went to nobody, and the caller still wants it sent. */
function mayMoveOn({ outcome, accepted, code }: SendError): boolean {
  return outcome === "rejected" && !accepted.length && code !== "aborted";
}

/** A stream can be read only once, so each is held in memory for all the senders. A Blob can be read again. */
async function loadStreams(root: Node): Promise<void> {
  for (const node of listTree(root)) {
    const stream = unreadStreamOf(node.body);
    if (stream) await loadData(stream, nameOf(node));
  }
}

/** The last error, with every sender's cause in its text and in its `cause`. */
function combine(errors: SendError[]): SendError {
  const last = errors[errors.length - 1];
  const message = `failover: ${errors.map((error) => error.message).join("; then ")}`;
  const cause = last.code === "aborted" ? last.cause : new AggregateError(errors, message);
  if (!mayMoveOn(last)) return amendError(last, message, { cause });
  // The same call may work as soon as any one of the senders does.
  const waits = errors.filter(({ retryable }) => retryable).map(({ retryAfter }) =>
    retryAfter ?? 0
  );
  const retryAfter = (waits.length && Math.min(...waits)) || undefined;
  return amendError(last, message, { cause, retryable: waits.length > 0, retryAfter });
}

/**
 * A sender that tries each of `senders` in turn. It moves on only when the mail
 * certainly went to nobody, so it never sends twice.
 *
 * @example
 * ```ts no-run
 * import { compose } from "mimewright";
 * import { failover, postmark, resend } from "mimewright/send";
 *
 * const sender = failover([resend({ apiKey: "re_example" }), postmark({ serverToken: "token" })]);
 * const message = compose({ from: "a@example.com", to: "b@example.org", subject: "Hi", text: "Hi" });
 * console.log((await sender.send(message)).provider);
 * ```
 */
export function failover(senders: readonly Sender[]): Sender {
  const isSender = (sender: Sender): boolean => typeof sender?.send === "function";
  expect(
    Array.isArray(senders) && senders.length && senders.every(isSender),
    "failover",
    "an array of senders",
  );
  const inOrder = [...senders];
  return {
    async send(message: Message, options: SendOptions = {}): Promise<Receipt> {
      const errors: SendError[] = [];
      checkMessage(message, "send");
      const copy = message.clone(); // The caller's later edits must not reach a later sender.
      // Done before each sender, which also notices an abort between two of them.
      const getReady = (): Promise<void> =>
        loadUnlessAborted(() => loadStreams(nodeOf(copy, "send")), checkSendOptions(options));
      for (const sender of inOrder) {
        try {
          await getReady();
        } catch (error) {
          throw asSendError(error, "failover");
        }
        try {
          return await sender.send(copy, options);
        } catch (error) {
          // Any other error says nothing of whether the mail went.
          if (!(error instanceof SendError)) throw error;
          errors.push(error);
          if (!mayMoveOn(error)) break;
        }
      }
      throw combine(errors);
    },
  };
}
