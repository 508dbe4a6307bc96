"""Serves SMTP on loopback with aiosmtpd until its input ends. It prints its port, and then the mail."""
import asyncio
import base64
import json
import ssl
import sys

from aiosmtpd.smtp import SMTP, AuthResult

pem, mode, password = sys.argv[1:]
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain(pem)
mails = []


class Handler:
    async def handle_DATA(self, server, session, envelope):
        content = base64.b64encode(envelope.original_content).decode()
        mails.append({"to": envelope.rcpt_tos, "options": envelope.mail_options, "content": content})
        return "250 OK"


def authenticate(server, session, envelope, mechanism, given):
    return AuthResult(success=given.password.decode() == password, handled=False)


def session():
    starttls = {"tls_context": context, "require_starttls": True} if mode == "starttls" else {}
    return SMTP(Handler(), hostname="test", enable_SMTPUTF8=True, authenticator=authenticate,
                auth_required=True, auth_require_tls=bool(starttls), **starttls)


async def main():
    loop = asyncio.get_running_loop()
    server = await loop.create_server(session, "127.0.0.1", 0, ssl=context if mode == "secure" else None)
    print(server.sockets[0].getsockname()[1], flush=True)
    await loop.run_in_executor(None, sys.stdin.read)
    print(json.dumps(mails))


asyncio.run(main())
