import * as esbuild from "esbuild";
import { withPage } from "../support/browser.ts";
import { ROOT, testWith } from "../support/programs.ts";
import { assertSameAsDeno, loadEntryPoints } from "./same_bytes.ts";

testWith(["chromium"], "the shared set is the same in a browser", async () => {
  const contents = `import { buildSharedSet } from "./tests/runtimes/shared_set.js";
    export default async () =>
      buildSharedSet(${loadEntryPoints((_, path) => `await import("${path}")`)}, location.origin);`;
  const { outputFiles: [{ text }] } = await esbuild.build({
    stdin: { contents, resolveDir: ROOT },
    ...{ bundle: true, format: "esm", write: false },
  });
  await esbuild.stop();
  await assertSameAsDeno((api) => {
    // A page may post only to its own origin, so that passes the requests on.
    async function serve(request) {
      const { method, headers, url } = request;
      const { pathname, search } = new URL(url);
      if (method === "POST") {
        const init = { method, headers, body: await request.bytes(), redirect: "manual" };
        return fetch(api + pathname + search, init);
      }
      const [body, type] = pathname === "/set.js" ? [text, "text/javascript"] : ["", "text/html"];
      return new Response(body, { headers: { "content-type": type } });
    }
    return withPage(serve, async (page, origin) => {
      await page.goto(origin);
      return JSON.parse(
        await page.evaluate('import("/set.js").then((set) => set.default()).then(JSON.stringify)'),
      );
    });
  }, { mayReplaceUserAgent: true });
});
