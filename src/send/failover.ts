import { checkKeys, expect } from "../base/errors.ts";
import { booleanSetting } from "../base/settings.ts";
import { checkMessage, type Message, nodeOf } from "../parts/message.ts";
import { endsWriting } from "../refusals/refusal.ts";
import { unreadStreamOf } from "../tree/body.ts";
import { loadData } from "../tree/content.ts";
import { nameOf } from "../tree/content_headers.ts";
import { listTree, type Node } from "../tree/node.ts";
import { Handover } from "./many/handover.ts";
import {
  failure,
  type Job,
  type Jobs,
  offerWayToSendAll,
  type Result,
  resultOf,
} from "./many/jobs.ts";
import { sendAllBy } from "./many/lanes.ts";
import type { RunOptions } from "./many/traffic.ts";
import { checkSendOptions, loadUnlessAborted } from "./outgoing.ts";
import { amendError, asSendError, consequencesOf, refusalsFor, SendError } from "./send_error.ts";
import type { Receipt, Sender, SendOptions } from "./sender.ts";

/** Options of `failover`. */
export interface FailoverOptions {
  /** Hears of each sender that is passed over. If it throws, the mail still moves on. */
  onFault?: ((error: SendError) => unknown) | undefined;
  /** Also moves on after the outcome `unknown`, for mail that is better twice than never. */
  allowDuplicates?: boolean | string | undefined;
}

/** The senders, with checked options. */
interface Chain extends FailoverOptions {
  readonly senders: readonly Sender[];
}

/** Whether an error leaves mail that nobody has got, that the caller still wants sent, and that may be. */
function mayMoveOn(error: SendError, { allowDuplicates }: Chain): boolean {
  if (error.accepted.length || error.code === "aborted") return false;
  if (error.refusals.some(endsWriting) || consequencesOf(error).endsFailover) return false;
  return error.outcome === "rejected" || !!allowDuplicates;
}

/** A stream can be read only once, so each is held in memory for all the senders. A Blob can be read again. */
async function loadStreams(root: Node): Promise<void> {
  for (const node of listTree(root)) {
    const stream = unreadStreamOf(node.body);
    if (stream) await loadData(stream, nameOf(node));
  }
}

/** Done before each sender, which also notices an abort between two of them. */
async function getReady(message: Message, options: SendOptions): Promise<void> {
  try {
    await loadUnlessAborted(() => loadStreams(nodeOf(message, "send")), checkSendOptions(options));
  } catch (error) {
    throw asSendError(error, "failover");
  }
}

/** The last error, with every sender's cause in its text and in its `cause`. */
function combine(errors: SendError[], chain: Chain): SendError {
  const last = errors[errors.length - 1];
  const message = `failover: ${errors.map((error) => error.message).join("; then ")}`;
  const cause = last.code === "aborted" ? last.cause : new AggregateError(errors, message);
  // A later refusal does not undo what an earlier sender may have sent.
  if (errors.slice(0, -1).some(({ outcome }) => outcome === "unknown")) {
    return amendError(last, message, { cause, outcome: "unknown", retryable: false });
  }
  if (!mayMoveOn(last, chain) || last.outcome === "unknown") {
    return amendError(last, message, { cause });
  }
  // The same call may work as soon as any one of the senders does.
  const waits = errors.filter(({ retryable }) => retryable).map(({ retryAfter }) =>
    retryAfter ?? 0
  );
  const retryAfter = (waits.length && Math.min(...waits)) || undefined;
  return amendError(last, message, { cause, retryable: waits.length > 0, retryAfter });
}

/** Takes in a sender's result. It gives the final one, or `undefined` if the next sender is to try. */
async function conclude(
  result: Result,
  errors: SendError[],
  chain: Chain,
): Promise<Result | undefined> {
  if (result.status === "fulfilled") {
    const { value } = result;
    const lacksReasons = value?.rejected?.length && !value.refusals;
    return lacksReasons
      ? { ...result, value: { ...value, refusals: refusalsFor(value.rejected) } }
      : result;
  }
  const error = result.reason;
  // Any other error says nothing of whether the mail went.
  if (!(error instanceof SendError)) return result;
  errors.push(error);
  const isLast = errors.length === chain.senders.length;
  if (isLast || !mayMoveOn(error, chain)) return failure(combine(errors, chain));
  try {
    await chain.onFault?.(error);
  } catch {
    // A log that is down must not keep the mail from going.
  }
  return undefined;
}

async function sendInTurn(chain: Chain, message: Message, options: SendOptions): Promise<Receipt> {
  checkMessage(message, "send");
  const copy = message.clone(); // The caller's later edits must not reach a later sender.
  const errors: SendError[] = [];
  await getReady(copy, options);
  while (true) {
    const sender = chain.senders[errors.length];
    const result = await resultOf(async () => {
      if (errors.length) await getReady(copy, options);
      return await sender.send(copy, options);
    });
    const final = await conclude(result, errors, chain);
    if (final?.status === "fulfilled") return final.value;
    if (final) throw final.reason;
  }
}

/** Each sender runs in its own cheapest way, on what the one before it hands over. */
async function sendAllInTurn(chain: Chain, jobs: Jobs, run: RunOptions): Promise<void> {
  const handovers = chain.senders.slice(1).map(() => new Handover());
  async function* firstJobs(): AsyncGenerator<Job, void> {
    for (let next = await jobs.next(); !next.done; next = await jobs.next()) {
      const { message, options, settle } = next.value;
      const errors: SendError[] = [];
      const job: Job = {
        message,
        options,
        async settle(result): Promise<void> {
          const final = await conclude(result, errors, chain);
          await (final ? settle(final) : handovers[errors.length - 1].give(job));
        },
      };
      const isReady = await getReady(message, options).then(
        () => true,
        (error) => settle(failure(error)),
      );
      if (isReady) yield job;
    }
  }
  await Promise.all(chain.senders.map(async (sender, index) => {
    await sendAllBy(sender, index === 0 ? firstJobs() : handovers[index - 1], run);
    handovers[index]?.end();
  }));
}

/**
 * A sender that tries each of `senders` in turn. It moves on only when the mail certainly went to
 * nobody, and never for a recipient whose address is dead or suppressed.
 *
 * @example
 * ```ts no-run
 * import { compose } from "mimewright";
 * import { failover, postmark, resend } from "mimewright/send";
 *
 * const senders = [resend({ apiKey: "re_example" }), postmark({ serverToken: "token" })];
 * const sender = failover(senders, { onFault: console.warn });
 * const message = compose({ from: "a@example.com", to: "b@example.org", subject: "Hi", text: "Hi" });
 * console.log((await sender.send(message)).provider);
 * ```
 */
export function failover(senders: readonly Sender[], options: FailoverOptions = {}): Sender {
  const isSender = (sender: Sender): boolean => typeof sender?.send === "function";
  expect(
    Array.isArray(senders) && senders.length && senders.every(isSender),
    "failover",
    "an array of senders",
  );
  checkKeys(options, ["onFault", "allowDuplicates"], "failover");
  const { onFault } = options;
  expect(!onFault || typeof onFault === "function", "onFault", "a function");
  const allowDuplicates = booleanSetting(options.allowDuplicates, "allowDuplicates");
  const chain = { senders: [...senders], onFault, allowDuplicates };
  return offerWayToSendAll(
    { send: (message, options = {}) => sendInTurn(chain, message, options) },
    (jobs, run) => sendAllInTurn(chain, jobs, run),
  );
}
