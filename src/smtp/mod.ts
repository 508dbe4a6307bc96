/**
 * Sends a message to any mail server over SMTP, from Deno, Node or a Cloudflare Worker.
 *
 * @module
 */

export type { SmtpAuth } from "./auth.ts";
export type { SmtpOptions } from "./options.ts";
export { smtp, type SmtpSender } from "./smtp.ts";
export type { WorkersConnect, WorkersSocket } from "./sockets/workers.ts";
