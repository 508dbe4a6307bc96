"""Reads a JSON list of base64 messages with Python's email, and prints their trees as JSON."""
import base64
import email
import email.policy
import json
import sys


def describe(part):
    disposition = part["content-disposition"]
    view = {
        "type": part.get_content_type(),
        # get_filename() would trim the name.
        "filename": disposition and disposition.params.get("filename"),
        "subject": part["subject"],
        "defects": [type(defect).__name__ for defect in part.defects],
    }
    if part["to"]:
        view["to"] = [{"name": a.display_name, "address": a.addr_spec} for a in part["to"].addresses]
    if part.is_multipart():
        view["parts"] = [describe(child) for child in part.get_payload()]
    else:
        payload = part.get_payload(decode=True)
        view["content"] = base64.b64encode(payload).decode()
        if part.get_content_charset():
            view["text"] = payload.decode(part.get_content_charset())
    return view


messages = (base64.b64decode(item) for item in json.load(sys.stdin))
json.dump([describe(email.message_from_bytes(m, policy=email.policy.default)) for m in messages], sys.stdout)
