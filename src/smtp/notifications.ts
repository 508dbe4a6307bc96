// `providerOptions.smtp`: which delivery reports to ask for (RFC 3461).
import { checkKeys, expect } from "../base/errors.ts";

/** What goes after the address in MAIL and in each RCPT. Each starts with a space, or is empty. */
export interface DsnParameters {
  readonly mail: string;
  readonly recipient: string;
}

const FIELD = "providerOptions.smtp";
const OCCASIONS = ["SUCCESS", "FAILURE", "DELAY"];
const LONGEST_ID = 100;

function notifyParameter(given: unknown): string {
  const words = [given].flat().join(",").toUpperCase().split(",").map((word) => word.trim());
  const list = [...new Set(words)];
  const isValid = list.join() === "NEVER" || list.every((word) => OCCASIONS.includes(word));
  expect(isValid, `${FIELD}.notify`, '"never", or any of "success", "failure" and "delay"');
  return ` NOTIFY=${list.join(",")}`;
}

function retParameter(given: unknown): string {
  const word = String(given).toUpperCase().replace("HEADERS", "HDRS");
  expect(word === "FULL" || word === "HDRS", `${FIELD}.ret`, '"full" or "hdrs"');
  return ` RET=${word}`;
}

function envidParameter(given: unknown): string {
  const id = typeof given === "number" ? String(given) : given;
  expect(typeof id === "string" && /^[ -~]+$/.test(id), `${FIELD}.envid`, "printable ASCII");
  // The xtext of section 4.
  const text = id.replace(/[ +=]/g, (char) => "+" + char.charCodeAt(0).toString(16).toUpperCase());
  expect(text.length <= LONGEST_ID, `${FIELD}.envid`, `${LONGEST_ID} characters at most`);
  return ` ENVID=${text}`;
}

/** Checks the options, and gives their parameters. */
export function readDsn(own: Readonly<Record<string, unknown>>): DsnParameters {
  checkKeys(own, ["notify", "ret", "envid"], FIELD);
  const { notify, ret, envid } = own;
  return {
    mail: (ret ? retParameter(ret) : "") + (envid ? envidParameter(envid) : ""),
    recipient: notify ? notifyParameter(notify) : "",
  };
}
