// Checks the options of one send that are about the provider's own features.
import { checkKeys, expect, fail, quoted } from "../base/errors.ts";
import { booleanSetting, trimmedSetting } from "../base/settings.ts";
import { checkText } from "../base/text.ts";
import { isDate, isRecord } from "../base/values.ts";
import { formatDate, isWritableDate } from "../headers/dates.ts";
import { hasControl } from "../headers/syntax.ts";
import type { Feature, Provider } from "./provider.ts";
import { refuse } from "./refuse.ts";
import type { SendOptions } from "./sender.ts";

/** The options that ask for a feature, checked, with nothing left out. */
export interface Extras {
  readonly idempotencyKey: string | undefined;
  /** Each once. */
  readonly tags: string[];
  readonly metadata: [name: string, value: string][];
  readonly sendAt: Date | undefined;
  readonly track: { readonly opens?: boolean; readonly clicks?: boolean };
  /** This sender's own entry of `providerOptions`. */
  readonly own: Readonly<Record<string, unknown>>;
}

/** The keys of `SendOptions`. */
export const SEND_OPTIONS: readonly string[] = [
  ...["signal", "envelope", "idempotencyKey", "tags", "metadata", "sendAt", "track"],
  "providerOptions",
];

const IDEMPOTENCY_KEY = /^[!-~]{1,256}$/;

function checkLabelText(value: unknown, field: string): string {
  expect(value !== "", field, "no empty name");
  const text = checkText(value, field);
  if (hasControl(text)) fail("invalid-text", field, `${quoted(text)} has a control character`);
  return text;
}

function readTags(given: unknown): string[] {
  expect(Array.isArray(given), "tags", "an array of strings");
  return [...new Set(given.map((tag) => checkLabelText(tag, "tags")))];
}

function readMetadata(given: unknown): [string, string][] {
  expect(isRecord(given) && !(Symbol.iterator in given), "metadata", "a plain object");
  const entries = Object.entries(given).filter(([, value]) =>
    value !== undefined && value !== null
  );
  return entries.map(([name, value]) => {
    const text = typeof value === "number" || typeof value === "boolean" ? String(value) : value;
    return [checkLabelText(name, "metadata"), checkText(text, `metadata.${name}`)];
  });
}

function readTrack(given: NonNullable<SendOptions["track"]>): Extras["track"] {
  checkKeys(given, ["opens", "clicks"], "track");
  return {
    opens: booleanSetting(given.opens, "track"),
    clicks: booleanSetting(given.clicks, "track"),
  };
}

/** Text must have a zone, since the server's own is nobody's intent. */
function readSendAt(given: unknown): Date | undefined {
  const value = trimmedSetting(given);
  if (value === undefined) return undefined;
  const date = isDate(value) ? value : new Date(formatDate(value, "sendAt"));
  if (!isWritableDate(date)) fail("invalid-date", "sendAt", "is not a valid date");
  return date;
}

/** A sender's entry of `providerOptions`, under its name in any case. It takes any value. */
export function ownEntryOf(given: unknown, name: string): Record<string, unknown> {
  const entries = Object.entries(given ?? {}).flatMap(([key, entry]) =>
    key.toLowerCase() === name ? Object.entries(entry ?? {}) : []
  );
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function readOwnEntry(given: unknown, name: string): Record<string, unknown> {
  expect(isRecord(given), "providerOptions", "an object");
  for (const [key, entry] of Object.entries(given)) {
    expect(isRecord(entry ?? {}), `providerOptions.${key}`, "an object, under a sender's name");
  }
  return ownEntryOf(given, name);
}

/** Checks the options, and refuses those that the provider has no feature for. */
export function readExtras(options: SendOptions, { name, features = [] }: Provider): Extras {
  const idempotencyKey = options.idempotencyKey || undefined;
  const sendAt = readSendAt(options.sendAt);
  const isKey = !idempotencyKey || IDEMPOTENCY_KEY.test(idempotencyKey);
  expect(isKey, "idempotencyKey", "1 to 256 ASCII characters");
  const tags = readTags(options.tags ?? []);
  const metadata = readMetadata(options.metadata ?? {});
  const track = readTrack(options.track ?? {});
  const own = readOwnEntry(options.providerOptions ?? {}, name);

  const asked: Record<Feature, unknown> = {
    idempotencyKey,
    tags: tags.length,
    metadata: metadata.length,
    sendAt: sendAt && sendAt.getTime() > Date.now(), // Any provider can send now.
    track: track.opens || track.clicks, // A provider that never tracks can turn tracking off.
    providerOptions: Object.keys(own).length,
  };
  for (const [feature, isAsked] of Object.entries(asked)) {
    if (isAsked && !features.includes(feature as Feature)) {
      refuse(feature, "the provider has nothing of the kind; leave it out");
    }
  }
  return { idempotencyKey, tags, metadata, sendAt, track, own };
}
