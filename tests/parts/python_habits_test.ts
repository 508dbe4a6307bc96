// What people who come from Python's email expect.
import assert from "node:assert/strict";
import {
  Message,
  MimeBase,
  MimeMessage,
  MimeMultipart,
  MimeText,
  parse,
  policies,
} from "mimewright";
import { fails, shapeOf } from "../support/checks.ts";
import { run, testWith } from "../support/programs.ts";

const multipart = () => new MimeMultipart({ boundary: "cut", parts: [new MimeText("t")] });
const marginsOf = ({ preamble, epilogue }) => [preamble, epilogue];

Deno.test("MimeText and MimeBase need no argument", () => {
  assert.deepEqual([new MimeText().getText(), new MimeBase().contentType], ["", "text/plain"]);
  assert.throws(() => new MimeBase("image"), TypeError);
});

testWith(["python3"], "Python reads the preamble and the epilogue that were set", async () => {
  const margins = { preamble: "One\ntwo", epilogue: "End\n" };
  const script = "import email,json,sys; m=email.message_from_file(sys.stdin); " +
    "print(json.dumps([m.preamble, m.epilogue]))";
  const received = () => parse(multipart().toString().replace("--cut", "Old\r\n--cut") + "Old");
  assert.deepEqual(marginsOf(received()), ["Old", "Old"]);
  for (const message of [multipart(), received()]) {
    Object.assign(message, margins);
    assert.deepEqual(marginsOf(parse(message.clone().toBytes())), marginsOf(margins));
    const input = message.toBytes({ policy: policies.unix });
    assert.deepEqual(
      JSON.parse(await run("python3", ["-c", script], { input })),
      marginsOf(margins),
    );
    Object.assign(message, { preamble: null, epilogue: undefined });
    assert.equal(message.toString(), multipart().toString());
  }
});

Deno.test("a margin that cannot travel is an error that names it", () => {
  const write = (margins) => () => Object.assign(multipart(), margins).toBytes();
  fails(write({ preamble: "--cut" }), "boundary-collision", /^preamble/);
  fails(write({ epilogue: "é" }), "encoding-mismatch", /^epilogue/);
  fails(() => new MimeText().preamble = "x", "not-multipart", /^preamble/);
});

Deno.test("a wrapped message with no Content-Type stays a message", () => {
  for (const subtype of ["digest", "mixed"]) {
    const child = new MimeMessage(new Message().subject("s"));
    const message = new MimeMultipart({ subtype, parts: [child] });
    child.headers.delete("content-type");
    assert.equal(shapeOf(parse(message.toBytes())), `${subtype}(message/rfc822(text/plain))`);
    assert.equal(message.toString().includes("rfc822"), subtype === "mixed");
  }
});
