// Keys that gpg and openssl make in a temporary folder, and the recipes of examples/ on top of them.
import { Buffer } from "node:buffer";
import { readFileSync, writeFileSync } from "node:fs";
import * as openpgp from "openpgp";
import { Certificate } from "pkijs";
import { inTempDir, run } from "../support/programs.ts";

export const AUTHOR = "shop@example.com";

/** Runs `use` with a gpg that has one key, and that key as OpenPGP.js reads it. */
export function withGpg(use) {
  return inTempDir(async (dir) => {
    const flags = ["--homedir", dir, "--batch", "--disable-dirmngr", "--pinentry-mode=loopback"];
    const gpg = (args, input) =>
      run("gpg", [...flags, "--passphrase=", ...args], { input, cwd: dir, raw: true });
    try {
      await gpg(["--quick-generate-key", `Shop <${AUTHOR}>`, "future-default", "default", "never"]);
      const armoredKey = String(Buffer.from(await gpg(["--armor", "--export-secret-keys"])));
      return await use({ dir, gpg, armoredKey, key: await openpgp.readPrivateKey({ armoredKey }) });
    } finally {
      await run("gpgconf", ["--homedir", dir, "--kill", "all"]);
    }
  });
}

const derOf = (pem) => new Uint8Array(Buffer.from(pem.replace(/-----.*-----/g, ""), "base64"));

/** Runs `use` with an authority `ca`, an identity `shop` from it, and a call that issues more. */
export function withOpenssl(use) {
  return inTempDir(async (dir) => {
    const openssl = (args, input) =>
      run("openssl", args.split(" "), { input, cwd: dir, raw: true });
    writeFileSync(`${dir}/empty.cnf`, "");
    async function issue(name, issuer, ...extensions) {
      await openssl(
        `req -x509 -config empty.cnf -newkey rsa:2048 -nodes -days 2 -subj /CN=${name} ` +
          `-keyout ${name}.key -out ${name}.pem` + extensions.map((e) => ` -addext ${e}`).join("") +
          (issuer ? ` -CA ${issuer}.pem -CAkey ${issuer}.key` : ""),
      );
      const [der, privateKey] = ["pem", "key"].map((ending) =>
        derOf(readFileSync(`${dir}/${name}.${ending}`, "utf8"))
      );
      return { certificate: Certificate.fromBER(der), privateKey, der };
    }
    const ca = await issue(
      "ca",
      undefined,
      "basicConstraints=critical,CA:TRUE",
      "keyUsage=keyCertSign",
    );
    const shop = await issue(
      "shop",
      "ca",
      `subjectAltName=email:${AUTHOR}`,
      "extendedKeyUsage=emailProtection",
    );
    return await use({ dir, openssl, issue, ca, shop });
  });
}
