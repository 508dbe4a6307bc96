// A provider's stand-in on loopback. It speaks plain HTTP, so that it can also misbehave.
import { createServer } from "node:http";
import { Buffer } from "node:buffer";

/** An answer with a JSON body. */
export const json = (status, body, headers) => (response) =>
  response.writeHead(status, { "content-type": "application/json", ...headers })
    .end(JSON.stringify(body));
export const plain = (status, body = "", headers = {}) => (response) =>
  response.writeHead(status, headers).end(body);
export const reset = (response) => response.socket.destroy();
export const hang = () => {};

/** Runs `use` against a server that gives these answers in turn, and then repeats the last. */
export async function withServer(answers, use) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const body = Buffer.concat(await Array.fromAsync(incoming));
    const { method, url, headers } = incoming;
    requests.push({ method, url, headers, body, json: () => JSON.parse(body) });
    answers[Math.min(requests.length, answers.length) - 1](response, requests.at(-1));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    return await use(`http://127.0.0.1:${server.address().port}`, requests);
  } finally {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  }
}
