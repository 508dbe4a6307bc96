// Programs as users write them, against each platform's real types.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import ts from "typescript";
import { inTempDir } from "../support/programs.ts";
import { compilerOptions, packageDir, typeErrors } from "../support/typescript.ts";

const EVERYWHERE = `
import { compose, decompose, MimeError, parseStream } from "mimewright";
import { cloudflare, resend } from "mimewright/send";
import { signDkim } from "mimewright/dkim";
import { smtp } from "mimewright/smtp";
const message = compose({ from: "a@example.com", attachments: [new File([], "a")] });
new Response(decompose(message).attachments[0].content);
decompose(message).attachments.map((file) => new Blob([file.content]));
new Blob([message.getPayload(), message.toBytes()]);
new Response(message.toStream());
crypto.subtle.importKey("raw", new Uint8Array(), "Ed25519", false, [])
  .then((privateKey) => signDkim(message, { domain: "", selector: "", privateKey }));
parseStream(new Response("").body!);
resend({ apiKey: "k", fetch }).send(message, { signal: AbortSignal.timeout(1) });
`;

const PLATFORMS = {
  "the DOM's": { program: "", lib: ["es2022", "dom", "dom.iterable"] },
  "Workers'": {
    lib: ["es2022"],
    types: "@cloudflare/workers-types",
    program: `import { EmailMessage } from "cloudflare:email";
      import { connect } from "cloudflare:sockets";
      smtp({ host: "", connect });
      export default {
        async email(inbound, env) {
          await cloudflare({ binding: env.MAIL, EmailMessage }).send(await parseStream(inbound.raw));
        },
      } satisfies ExportedHandler<{ MAIL: SendEmail }>;`,
  },
  "Node's": {
    lib: ["es2022"],
    types: "@types/node",
    program: `import { createReadStream } from "node:fs";
      import { Readable } from "node:stream";
      const stream = createReadStream("a");
      compose({ text: Buffer.from(""), attachments: [{ content: stream }, { content: Readable.toWeb(stream) }] });
      parseStream(stream);`,
  },
};

for (const [name, { program, lib, types }] of Object.entries(PLATFORMS)) {
  Deno.test(`everyday programs compile with ${name} types`, () =>
    inTempDir((dir) => {
      writeFileSync(`${dir}/main.ts`, EVERYWHERE + program);
      const files = [`${dir}/main.ts`, ...types ? [`${packageDir(types)}/index.d.ts`] : []];
      const paths = {
        ...compilerOptions().paths,
        "undici-types": [`${packageDir("undici-types")}/index.d.ts`],
      };
      assert.equal(typeErrors(files, { lib, paths, skipLibCheck: true }), "");
    }));
}

Deno.test("an editor offers error codes, encodings and dispositions", () => {
  for (
    const [line, wanted] of [
      ['new MimeError("", "").code === "|"', "invalid-address"],
      ['compose({ textEncoding: "|" })', "quoted-printable"],
      ['compose({ attachments: [{ content: "", encoding: "|" }] })', "hex"],
      ['compose({ attachments: [{ content: "", contentDisposition: "|" }] })', "inline"],
    ]
  ) {
    const source = EVERYWHERE + line;
    const read = (path) => path === "/main.ts" ? source.replace("|", "") : ts.sys.readFile(path);
    const service = ts.createLanguageService({
      ...ts.sys,
      useCaseSensitiveFileNames: () => true,
      getCompilationSettings: () => compilerOptions(),
      getScriptFileNames: () => ["/main.ts"],
      getScriptVersion: () => "1",
      getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(read(path) ?? ""),
      getDefaultLibFileName: ts.getDefaultLibFilePath,
    });
    const { entries } = service.getCompletionsAtPosition("/main.ts", source.indexOf("|"), {});
    assert.ok(entries.some(({ name }) => name === wanted), line);
  }
});
