// Headless Chromium, kept from every address but loopback.
import fs from "node:fs";
import { FIND_CHROMIUM, run } from "./programs.ts";

// Playwright looks in /proc to learn whether this is WSL. Deno lets a program look there only with
// every permission, and the tests are held to loopback, so it is told that nothing is there.
const { existsSync } = fs;
fs.existsSync = (path) => !String(path).startsWith("/proc/") && existsSync(path);
const { chromium } = await import("playwright-core");

/** Runs `use` with a page, and the origin at which `handler` answers on loopback. */
export async function withPage(handler, use) {
  const executablePath = (await run("sh", ["-c", FIND_CHROMIUM])).trim();
  const args = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = await chromium.launch({ executablePath, args });
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, handler);
  try {
    return await use(await browser.newPage(), `http://127.0.0.1:${server.addr.port}`);
  } finally {
    await browser.close();
    await server.shutdown();
  }
}
