import { MimeApplication, parse } from "mimewright";
import { drain, latin1, noise, sameBytes, streamOf, utf8 } from "../support/checks.ts";
import { run, testWith } from "../support/programs.ts";

testWith(["uuencode"], "uuencode agrees with sharutils both ways, whole and streamed", async () => {
  for (const length of [0, 1, 2, 44, 45, 46, 1000]) {
    const input = noise(length);
    const theirs = await run("uuencode", ["data"], { input });
    const part = (content) => new MimeApplication(content, { encoder: "x-uuencode" });
    const ours = part(input).toBytes();
    const body = latin1(ours).split("\r\n\r\n")[1].replaceAll("\r", "");
    // The mode on the first line comes from the umask.
    sameBytes(utf8(body), utf8(theirs.replace(/^begin \d+/, "begin 644")));
    sameBytes(await drain(part(streamOf(input, [7, 100])).toStream()), ours);
    const spaced = theirs.replaceAll("`", " ").replace(/ +$/gm, "");
    for (const text of [theirs, spaced]) {
      sameBytes(parse(`Content-Transfer-Encoding: uuencode\n\n${text}`).getPayload(), input);
    }
  }
});
