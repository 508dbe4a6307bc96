// How many messages pass from `sendMany` to a sender, and their results back.
import type { Message } from "../../parts/message.ts";
import type { Receipt, Sender, SendOptions } from "../sender.ts";
import type { RunOptions, Traffic } from "./traffic.ts";

/** What came of one message. */
export type Result = PromiseSettledResult<Receipt>;

/** One message on its way. */
export interface Job {
  readonly message: Message;
  readonly options: SendOptions;
  /** Reports its result, once. It never rejects, and a lane waits for it before it goes on. */
  settle(result: Result): Promise<void>;
}

/** Messages that are pulled one by one, by any number of lanes. Pulling never rejects. */
export type Jobs = AsyncIterator<Job, void>;

/** Sends one message, perhaps as one of many. */
export type SendOne = (
  message: Message,
  options: SendOptions,
  traffic?: Traffic,
) => Promise<Receipt>;

/** Pulls every job, and settles each. */
export type SendAll = (jobs: Jobs, run: RunOptions) => Promise<void>;

/** Kept by the `send` function, so that a wrapper which replaces that is never passed by. */
const ways = new WeakMap<Sender["send"], SendAll>();

/** Notes a sender's own way to send many messages, and gives the sender back. */
export function offerWayToSendAll(sender: Sender, way: SendAll): Sender {
  ways.set(sender.send, way);
  return sender;
}

/** That way, if the sender has one. */
export function ownWayOf(sender: Sender): SendAll | undefined {
  return ways.get(sender.send);
}

/** The result of a message that failed. */
export function failure(reason: unknown): Result {
  return { status: "rejected", reason };
}

/** The result of a send, which may also throw at once. */
export async function resultOf(send: () => Receipt | Promise<Receipt>): Promise<Result> {
  try {
    return { status: "fulfilled", value: await send() };
  } catch (error) {
    return failure(error);
  }
}
