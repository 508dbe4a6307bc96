"""PGP/MIME by Python's email package and gpg: pgp_mime.py open|make GNUPGHOME < message"""
import email
import email.policy
import subprocess
import sys
from email.message import EmailMessage, MIMEPart

action, home = sys.argv[1:]


def gpg(data, *args):
    command = ["gpg", "--homedir", home, "--batch", "--disable-dirmngr", *args]
    return subprocess.run(command, input=data, capture_output=True, check=True)


def read(data):
    return email.message_from_bytes(data, policy=email.policy.SMTP)


def open_mail(data):
    """Decrypts and verifies, and gives the signed part."""
    outer = read(data)
    version, body = outer.iter_parts()
    assert outer.get_content_type() == "multipart/encrypted"
    assert outer.get_param("protocol") == version.get_content_type() == "application/pgp-encrypted"
    assert version.get_content().strip() == b"Version: 1"
    plain = gpg(body.get_content(), "--decrypt").stdout
    signed = read(plain)
    _, signature = signed.iter_parts()
    assert signed.get_param("protocol") == signature.get_content_type()
    # Python would write the part anew, so its bytes are cut out by the boundary that Python found.
    content = plain.split(b"\r\n--" + signed.get_boundary().encode())[1].removeprefix(b"\r\n")
    with open(home + "/mail.asc", "wb") as file:
        file.write(signature.get_content())
    status = gpg(content, "--status-fd=1", "--verify", home + "/mail.asc", "-").stdout.decode("latin1")
    hash_id = status.split("VALIDSIG ")[1].split()[7]
    assert signed.get_param("micalg") == {"8": "pgp-sha256", "10": "pgp-sha512"}[hash_id]
    return content


def leaf(data, subtype):
    part = MIMEPart(policy=email.policy.SMTP)
    part["Content-Type"] = "application/" + subtype
    part.set_payload(data.decode())
    return part


def multipart(content_type, *parts):
    message = EmailMessage(policy=email.policy.SMTP)
    message["Content-Type"] = content_type
    message.set_payload(list(parts))
    return message


def make_mail(text):
    """Signs and encrypts a text."""
    content = MIMEPart(policy=email.policy.SMTP)
    content.set_content(text.decode(), cte="quoted-printable")
    signature = gpg(content.as_bytes(), "--armor", "--detach-sign").stdout
    signed = multipart(
        'multipart/signed; protocol="application/pgp-signature"; micalg=pgp-sha256',
        content,
        leaf(signature, "pgp-signature"),
    )
    secret = gpg(signed.as_bytes(), "--armor", "--encrypt", "--default-recipient-self").stdout
    message = multipart(
        'multipart/encrypted; protocol="application/pgp-encrypted"',
        leaf(b"Version: 1\n", "pgp-encrypted"),
        leaf(secret, "octet-stream"),
    )
    message["From"] = "shop@example.com"
    return message.as_bytes()


sys.stdout.buffer.write({"open": open_mail, "make": make_mail}[action](sys.stdin.buffer.read()))
