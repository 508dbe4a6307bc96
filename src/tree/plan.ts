import type { Policy } from "../base/policy.ts";
import type { Encoder } from "../encoders/encoder.ts";
import type { Field } from "../headers/field.ts";
import type { Data } from "./content.ts";

/** A body that is still to be encoded. */
export interface Job {
  /** Names the part in errors. */
  readonly name: () => string;
  readonly data: Data;
  readonly encoder: Encoder;
  /** The encoder's bid, if it made one. */
  readonly size?: number;
  /** The encoder's output, if bidding made it. */
  readonly output?: Uint8Array;
  /** Whether the CRLFs in `data` are line breaks. */
  readonly lines: boolean;
  readonly policy: Policy;
  /** The boundaries that the output must not hold. */
  readonly boundaries: readonly string[];
}

/** A piece of output: ASCII text, finished bytes, or a body to encode. */
export type Segment = string | Uint8Array | Job;

/** The whole output in order. Bytes, string, stream and size are all read from it. */
export interface Plan {
  readonly segments: Segment[];
  /** Blobs whose place in the plan depends on bytes that are not read yet. */
  readonly unread: Job[];
  readonly policy: Policy;
  readonly keepBcc: boolean | undefined;
  /** Whether the root was parsed, and has a DKIM signature. */
  readonly hasDkim: boolean;
  /** The parsed message whose untouched parts keep their bytes, if any. */
  readonly verbatim: object | undefined;
}

/** Where in the tree a part is being written. */
export interface Scope {
  readonly plan: Plan;
  readonly depth: number;
  /** The boundaries of the multiparts around it. */
  readonly boundaries: readonly string[];
  /** The type that a reader assumes here without a Content-Type. */
  readonly defaultType: string;
  /** Whether a received signature covers what is written here. */
  readonly signed?: boolean;
}

/** How a body was written, which its header must tell. */
export interface Layout {
  /** The Content-Transfer-Encoding. */
  readonly label: string;
  /** A Content-Type to write instead of the part's own. */
  readonly type?: Field;
}
