"""Keeps a password in a tracking URI out of messages, reports and MLflow."""

import re


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1:***@", text)
