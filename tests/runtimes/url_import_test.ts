import { readFileSync, writeFileSync } from "node:fs";
import { plain, withServer } from "../support/mock_server.ts";
import { inTempDir, ROOT, run } from "../support/programs.ts";
import { assertSameAsDeno, copySharedSet, loadEntryPoints } from "./same_bytes.ts";

const serveSource = (response, { url }) =>
  plain(200, readFileSync(ROOT + url.slice(1)), { "content-type": "application/typescript" })(
    response,
  );

function runFromUrl(script, flags = []) {
  return withServer([serveSource], (source) =>
    inTempDir((cwd) => {
      copySharedSet(cwd);
      writeFileSync(`${cwd}/main.js`, script(source));
      const args = [
        "run",
        "--no-prompt",
        `--allow-import=${new URL(source).host}`,
        ...flags,
        "main.js",
      ];
      return run(Deno.execPath(), args, { cwd, env: { DENO_DIR: `${cwd}/cache` } });
    }));
}

Deno.test("Deno builds mail from a URL import, with no import map and no other permission", async () => {
  await runFromUrl((source) =>
    `import { MimeApplication, MimeImage, MimeMultipart } from "${source}/mod.ts";
    const encoder = { name: "x-count", encode: ({ length }) => new TextEncoder().encode(length) };
    const text = new MimeMultipart().date().messageId()
      .attach(new MimeImage(Uint8Array.of(255, 216, 255, 224)), new MimeApplication("abc", { encoder }))
      .toString();
    if (!/image.jpeg[^]*x-count\\s+3\\s/.test(text)) throw new Error(text);`
  );
});

Deno.test("the shared set is the same from a URL import", async () => {
  await assertSameAsDeno(async (origin) =>
    JSON.parse(
      await runFromUrl((source) =>
        `import { buildSharedSet } from "./shared_set.js";
        const lib = ${loadEntryPoints((_, path) => `await import("${new URL(path, source)}")`)};
        console.log(JSON.stringify(await buildSharedSet(lib, "${origin}")));`, [
        `--allow-net=${new URL(origin).host}`,
      ]),
    )
  );
});
