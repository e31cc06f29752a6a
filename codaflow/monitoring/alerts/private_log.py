"""What libraries log while they send an alert. It quotes URLs, so it goes to no handler."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Each by its full name: a filter does not cover a logger's children, and the libraries make them
# only as they send.
_LOGGERS = (
    "apprise",
    "httpx",
    *(f"httpcore.{part}" for part in ("connection", "http11", "http2", "proxy", "socks")),
    *(f"urllib3.{part}" for part in ("connection", "connectionpool", "poolmanager", "util.retry")),
    "requests_oauthlib.oauth1_auth",
    "oauthlib.oauth1.rfc5849",
    "oauthlib.oauth1.rfc5849.signature",
)
_CAUSES = {
    r"Exception: \((530|534|535)\b": "refused the user name or the password",
    "CERTIFICATE_VERIFY_FAILED": "has a certificate that this machine does not trust",
    "STARTTLS|WRONG_VERSION_NUMBER": "does not offer the encryption that its URL asks for",
    r"Exception: .*\(5[05]\d, ": "refused the sender's or a recipient's address",
    "timed out": "did not answer in time",
    "Connection error": "cannot be reached",
}

# Apprise hands the context on to its threads, also to one that outlasts its timeout.
_lines: ContextVar[list[str] | None] = ContextVar("private_log", default=None)


@contextmanager
def private_log() -> Iterator[list[str]]:
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_divert)
    apprise = logging.getLogger("apprise")
    level = apprise.level
    apprise.setLevel(logging.DEBUG)  # the cause of a failure is told only at this level
    lines: list[str] = []
    token = _lines.set(lines)
    try:
        yield lines
    finally:
        _lines.reset(token)
        apprise.setLevel(level)


def cause_in(log: list[str]) -> str:
    """Why Apprise failed, in fixed words that cannot hold a secret.

    >>> cause_in(["Failed to send JSON POST notification: Forbidden, error=403."])
    'answered 403'
    """
    text = "\n".join(line for line in log if re.match("Socket Exc|Failed|(A )?Connection", line))
    if status := re.search(r"error=([345]\d\d)\b", text):
        return f"answered {status[1]}"
    causes = (cause for sign, cause in _CAUSES.items() if re.search(sign, text, re.IGNORECASE))
    return next(causes, "did not accept the message")


def _divert(record: logging.LogRecord) -> bool:
    lines = _lines.get()
    if lines is None:
        return True
    try:
        lines.append(record.getMessage())
    except (TypeError, ValueError):  # a faulty call to the logger must not stop the message
        lines.append(str(record.msg))
    return False
