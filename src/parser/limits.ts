import { checkAmount, checkKeys, fail } from "../base/errors.ts";
import { type Policy, type PolicyOptions, resolvePolicy } from "../base/policy.ts";
import { resolveRegistry } from "../plugins/default_registry.ts";
import type { Registry } from "../plugins/registry.ts";
import { MAX_DEPTH } from "../tree/node.ts";

/** Options of `parse` and `parseStream`. */
export interface ParseOptions {
  /** Where bodies find their decoders and charsets. The default is `defaultRegistry`. */
  registry?: Registry | undefined;
  /** How later edits are written. Their line ends are always the input's. */
  policy?: PolicyOptions | undefined;
  /** The most bytes in the input. The default is 150 MiB. */
  maxSize?: number | undefined;
  /** The deepest nesting of parts, 256 at most. The default is 100. */
  maxDepth?: number | undefined;
  /** The most parts, the root included. The default is 20,000. */
  maxParts?: number | undefined;
  /** The most bytes in one part's header. The default is 2 MiB. */
  maxHeaderSize?: number | undefined;
}

const LIMITS = {
  maxSize: { usual: 150 * 1024 * 1024, code: "too-large", unit: "bytes" },
  maxDepth: { usual: 100, code: "too-deep", unit: "levels of nesting" },
  maxParts: { usual: 20_000, code: "too-many-parts", unit: "parts" },
  maxHeaderSize: { usual: 2 * 1024 * 1024, code: "header-too-large", unit: "bytes in one header" },
};

type Limit = keyof typeof LIMITS;

/** Checked options, with their defaults filled in. */
export type ParseSettings = Readonly<
  Record<Limit, number> & { registry: Registry; policy: Policy }
>;

const OPTIONS = ["registry", "policy", ...Object.keys(LIMITS)];

/** Checks a caller's options. */
export function resolveParseSettings(options: ParseOptions): ParseSettings {
  checkKeys(options, OPTIONS, "options");
  const limit = (name: Limit): number => checkAmount(options[name], LIMITS[name].usual, name);
  return {
    registry: resolveRegistry(options.registry),
    policy: resolvePolicy(options.policy),
    maxSize: limit("maxSize"),
    maxDepth: Math.min(limit("maxDepth"), MAX_DEPTH),
    maxParts: limit("maxParts"),
    maxHeaderSize: limit("maxHeaderSize"),
  };
}

/** Fails if `value` is past a limit. */
export function checkParseLimit(settings: ParseSettings, name: Limit, value: number): void {
  if (value <= settings[name]) return;
  const { code, unit } = LIMITS[name];
  const advice = name === "maxDepth" && value > MAX_DEPTH
    ? "no option allows more"
    : `raise the ${name} option to read it`;
  fail(code, name, `the message is past the limit of ${settings[name]} ${unit}; ${advice}`);
}

/** Options for reading bytes that we wrote ourselves. */
export const NO_LIMITS: ParseOptions = {
  maxSize: Infinity,
  maxDepth: Infinity,
  maxParts: Infinity,
  maxHeaderSize: Infinity,
};
