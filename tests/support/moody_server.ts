// An SMTP server that keeps RFC 5321's states, and whose replies a test may choose. It records who
// really got what, so that a client's claims can be checked.
import { createServer } from "node:net";

/**
 * `mood(verb, argument, connection)` gives a reply, "close", "queue and close" (for "."), or nothing
 * for the usual one. `connection` has its `number`, and how many `messages` it has carried.
 */
export async function withMoodyServer({ mood = () => {}, pipelining = true }, use) {
  const log = { delivered: [], connections: 0, mostOpen: 0, writes: 0, logins: 0, heard: [] };
  const closings = [];
  let open = 0;
  const server = createServer((socket) => {
    const connection = { number: ++log.connections, messages: 0, open: ++open };
    log.mostOpen = Math.max(log.mostOpen, open);
    let [unread, inData, isOver, recipients] = ["", false, false];
    const end = (text = "") => {
      if (!isOver) open--;
      isOver = true;
      socket.end(text);
    };
    closings.push(new Promise((resolve) => socket.on("close", () => resolve(end()))));

    function usualReply(verb) {
      if (verb === "greeting") return "220 hi";
      if (verb === "EHLO") {
        return `250-x\r\n250-AUTH PLAIN\r\n250 ${pipelining ? "PIPELINING" : "X"}`;
      }
      if (verb === "AUTH") return "235 ok";
      if (verb === "QUIT") return "221 bye";
      return verb === "DATA" ? "354 go" : "250 ok";
    }

    function answer(verb, argument) {
      if (verb === "AUTH") log.logins++;
      if (verb === "MAIL" && recipients) return "503 5.5.1 nested MAIL";
      if (verb === "RCPT" && !recipients) return "503 5.5.1 need MAIL";
      if (verb === "DATA" && !recipients?.length) return "554 5.5.1 no valid recipients";
      const reply = mood(verb, argument, connection) ?? usualReply(verb);
      const isTaken = reply[0] === "2" || reply === "queue and close";
      if (verb === "MAIL" && isTaken) recipients = [];
      if (verb === "RCPT" && isTaken) recipients.push(argument);
      if (verb === "." && isTaken) log.delivered.push({ to: recipients, content: argument });
      if (verb === ".") connection.messages++;
      if (verb === "." || verb === "RSET") recipients = undefined;
      inData = reply.startsWith("354");
      return reply;
    }

    function say(reply) {
      if (reply.endsWith("close")) end();
      else if (/^(421|221)/.test(reply)) end(reply + "\r\n");
      else socket.write(reply + "\r\n");
    }

    socket.setNoDelay(true).on("error", () => {}).on("data", (bytes) => {
      log.writes++;
      unread += bytes.toString("latin1");
      for (let at; !isOver && (at = unread.indexOf(inData ? "\r\n.\r\n" : "\r\n")) >= 0;) {
        const text = unread.slice(0, at);
        unread = unread.slice(at + (inData ? 5 : 2));
        if (!inData) log.heard.push(text);
        say(inData ? answer(".", text) : answer(text.split(" ")[0], /<(.*?)>/.exec(text)?.[1]));
      }
    });
    say(answer("greeting"));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    const { port } = server.address();
    const result = await use(
      { host: "127.0.0.1", port, allowInsecure: true, maxRetryDelay: 1 },
      log,
    );
    await Promise.all(closings); // No connection may outlive the work.
    return { ...log, result };
  } finally {
    await new Promise((resolve) => server.close(resolve));
  }
}
