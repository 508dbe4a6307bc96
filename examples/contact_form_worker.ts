// A Worker that turns a posted contact form, with its uploads, into a message.
// It answers with the .eml as a stream; to send it instead, see docs/sending.md.
import { compose, MimeError } from "../mod.ts";

const FORM = `<!doctype html><meta charset="utf-8"><title>Contact</title>
<form method="post" enctype="multipart/form-data">
  <p><label>Name <input name="name"></label>
  <p><label>Email <input name="email" type="email" required></label>
  <p><label>Subject <input name="subject"></label>
  <p><label>Message <textarea name="message" required></textarea></label>
  <p><label>Files <input name="files" type="file" multiple></label>
  <p><button>Send</button>
</form>`;

async function handle(request: Request): Promise<Response> {
  if (request.method !== "POST") {
    return new Response(FORM, { headers: { "content-type": "text/html" } });
  }
  const form = await request.formData().catch(() => undefined);
  if (!form) return new Response("Post a form.", { status: 400 });
  const text = (name: string): string => {
    const value = form.get(name);
    return typeof value === "string" ? value : "";
  };
  try {
    const message = compose({
      // The visitor goes in Reply-To: mail "from" their domain would fail DMARC.
      from: "Contact form <form@example.com>",
      to: "support@example.com",
      replyTo: { name: text("name"), address: text("email") },
      subject: text("subject") || "Contact form",
      text: text("message"),
      attachments: form.getAll("files").filter((value) => value instanceof File),
    });
    return new Response(message.toStream(), { headers: { "content-type": "message/rfc822" } });
  } catch (error) {
    if (!(error instanceof MimeError)) throw error;
    return new Response(error.message, { status: 400 });
  }
}

/** The Worker's handlers. */
export default { fetch: handle };
