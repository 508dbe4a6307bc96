// Builds a message with the files named, prints its part tree, and writes example.eml and a
// page that shows it, example.html:
//   deno task example [FILE...]
import { MimeError, MimeMultipart, MimeText } from "../mod.ts";
import { previewPage } from "../src/testing/mod.ts";

const samples = ["gradient.png", "tone.wav", "prices.csv"]
  .map((name) => new URL(`samples/${name}`, import.meta.url));

// A task runs in the project's root, but paths are meant from where it was typed.
Deno.chdir(Deno.env.get("INIT_CWD") ?? ".");

const message = new MimeMultipart()
  .from("Büro Zürich <office@example.com>")
  .to("team@example.org")
  .subject("Grüße aus Zürich 🏔")
  .date()
  .messageId()
  .attach(new MimeText("Anbei die Dateien. Größe: egal. 確認してください。\n"));

try {
  for (const file of Deno.args.length ? Deno.args : samples) message.attachFile(file);
} catch (error) {
  if (!(error instanceof MimeError)) throw error;
  console.error(error.message);
  Deno.exit(1);
}

const bytes = message.toBytes();
await Deno.writeFile("example.eml", bytes);
await Deno.writeTextFile("example.html", await previewPage(message));
console.log(message);
console.log(`Wrote example.eml (${bytes.length} bytes); open example.html to see it`);
