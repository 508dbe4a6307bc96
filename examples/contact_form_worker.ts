// A Worker that mails a posted contact form, with its uploads. Set RESEND_API_KEY, MAIL_FROM and
// MAIL_TO to send for real. With no key the mail goes to an inbox, which `wrangler dev` shows at /inbox/.
import { compose, type Message, MimeError } from "../mod.ts";
import { resend, SendError } from "../src/send/mod.ts";
import { inbox } from "../src/testing/mod.ts";

interface Env {
  readonly RESEND_API_KEY?: string;
  /** At a domain that Resend knows to be yours. */
  readonly MAIL_FROM?: string;
  readonly MAIL_TO?: string;
}

const LARGEST_FORM = 10 * 1024 * 1024;
const FORM = `<!doctype html><meta charset="utf-8"><title>Contact</title>
<form method="post" enctype="multipart/form-data">
  <p><label>Name <input name="name"></label>
  <p><label>Email <input name="email" type="email" required></label>
  <p><label>Subject <input name="subject"></label>
  <p><label>Message <textarea name="message" required></textarea></label>
  <p><label>Files <input name="files" type="file" multiple></label>
  <p><button>Send</button>
</form>`;

const box = inbox();

function messageOf(form: FormData, env: Env): Message {
  const text = (name: string): string => {
    const value = form.get(name);
    return typeof value === "string" ? value : "";
  };
  return compose({
    // The visitor goes in Reply-To: mail "from" their domain would fail DMARC.
    from: env.MAIL_FROM || "Contact form <form@example.com>",
    to: env.MAIL_TO || "support@example.com",
    replyTo: { name: text("name"), address: text("email") },
    subject: text("subject") || "Contact form",
    text: text("message"),
    attachments: form.getAll("files").filter((value) => value instanceof File),
  });
}

async function submit(request: Request, env: Env): Promise<Response> {
  if (Number(request.headers.get("content-length")) > LARGEST_FORM) {
    return new Response("The files are too large.", { status: 413 });
  }
  const form = await request.formData().catch(() => undefined);
  if (!form) return new Response("Post a form.", { status: 400 });
  const apiKey = env.RESEND_API_KEY;
  try {
    await (apiKey ? resend({ apiKey }) : box).send(messageOf(form, env));
    return new Response(apiKey ? "Thank you." : "Kept in the test inbox, since no key is set.");
  } catch (error) {
    if (!(error instanceof MimeError)) throw error;
    if (!(error instanceof SendError)) return new Response(error.message, { status: 400 });
    console.error(error); // The provider's words are for you, and not for the visitor.
    return new Response("We could not confirm that your message went.", { status: 502 });
  }
}

function handle(request: Request, env: Env = {}): Response | Promise<Response> {
  const { hostname, pathname } = new URL(request.url);
  // An inbox has no login, so a deployed Worker must not show it.
  const isLocal = hostname === "localhost" || hostname === "127.0.0.1";
  if (isLocal && /^\/inbox(\/|$)/.test(pathname)) return box.fetch(request);
  if (request.method === "POST") return submit(request, env);
  return new Response(FORM, { headers: { "content-type": "text/html" } });
}

/** The Worker's handlers. */
export default { fetch: handle };
