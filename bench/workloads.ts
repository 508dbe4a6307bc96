import { Buffer } from "node:buffer";

/** Fields that mimewright and Nodemailer both take as they are. */
export interface Mail {
  from: string;
  to: string;
  subject: string;
  text: string;
  html?: string;
  attachments?: { filename: string; content: Buffer; cid?: string }[];
}

/** Bytes that look random, the same on each run. */
export function noise(length: number): Buffer {
  const bytes = Buffer.alloc(length);
  for (let i = 0, state = 1; i < length; i++) {
    bytes[i] = (state = Math.imul(state, 1664525) + 1013904223) >>> 24;
  }
  return bytes;
}

/** Joins numbered pieces until they fill `size` bytes of UTF-8. */
function fill(size: number, piece: (n: number) => string): string {
  const pieces = [];
  for (let length = 0; length < size;) {
    pieces.push(piece(pieces.length));
    length += Buffer.byteLength(pieces[pieces.length - 1]);
  }
  return pieces.join("");
}

const row = (n: number): string =>
  `<tr><td class="item" style="padding:8px;color:#333">Größe ${n}: frisch geröstet</td>\n` +
  `<td><a href="https://example.com/p?id=${n * 7919}&amp;ref=mail">Jetzt für ${
    n % 90
  } € kaufen</a></td></tr>\n`;

/** What every workload starts from. */
export const BASE: Mail = {
  from: "Shop <shop@example.com>",
  to: "Inés Nuñez <ines@example.org>",
  subject: "Ihre Bestellung für März",
  text: "Hello,\n\nthank you for your order. It will be with you in two days.\n\nThe shop\n",
};

const image = (): Buffer =>
  Buffer.concat([Buffer.from("\x89PNG\r\n\x1a\n", "latin1"), noise(30_000)]);

/** The benchmark's messages, each made when it is wanted. */
export const WORKLOADS: Record<string, () => Mail> = {
  "small mail": () => ({ ...BASE, html: fill(2000, row) }),
  "newsletter": () => ({
    ...BASE,
    html: '<img src="cid:logo">\n' + fill(100_000, row),
    attachments: [{ filename: "logo.png", content: image(), cid: "logo" }],
  }),
  "10 MiB attachment": () => ({
    ...BASE,
    attachments: [{ filename: "report.pdf", content: noise(10 << 20) }],
  }),
  "1 MB of CJK": () => ({
    ...BASE,
    text: fill(
      1e6,
      (n) => `第${n}回：ご注文の内容をご確認ください。商品は二日以内に発送いたします。\n`,
    ),
  }),
  "1,000 parts": () => ({
    ...BASE,
    attachments: Array.from(
      { length: 1000 },
      (_, n) => ({ filename: `${n}.bin`, content: noise(200) }),
    ),
  }),
};
