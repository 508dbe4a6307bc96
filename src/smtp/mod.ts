/**
 * Sends a message to any mail server over SMTP, from Deno, Node or a Cloudflare Worker.
 *
 * @module
 */

export type { SmtpAuth } from "./auth.ts";
export { smtp, type SmtpOptions } from "./smtp.ts";
export type { WorkersConnect, WorkersSocket } from "./sockets/workers.ts";
