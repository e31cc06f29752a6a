"""Requests to one web service: patient with a busy server, and plain about a refusal.

ObsPy's client is not used: it hides most statuses, and refuses a redirect if there is a login.
"""

import ssl
import time
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from importlib.metadata import version

import httpx

from codaflow.config import Config
from codaflow.errors import SourceError
from codaflow.sources.fdsn.connections import connection_slot

_BACK_OFF = (1.0, 2.0, 4.0, 8.0, 16.0)  # s
_TIMEOUT = 120.0  # s without a byte
_MOST_REDIRECTS = 10
_NOT_IMPLEMENTED = 501
_PASSING = (408, 425, 429)
TOO_LARGE = (413, 414)


class RefusedError(SourceError):
    """An answer that asking again will not change."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


def attempts() -> Iterator[bool]:
    """For an answer that looks wrong: three tries with pauses. Tells whether each is the last."""
    for pause in _BACK_OFF[:2]:
        yield False
        time.sleep(pause)
    yield True


class Service:
    def __init__(self, address: str, config: Config) -> None:
        self.address, self._config = address, config

    def at(self, address: str) -> "Service":
        """Another service, with the same limit on connections."""
        return Service(address, self._config)

    def ask(
        self,
        path: str,
        subject: str,
        query: Mapping[str, str] | None = None,
        *,
        body: bytes | None = None,
        login: tuple[str, str] | None = None,
        secret: bool = False,
    ) -> bytes | None:
        """The answer, or ``None`` for "no data". A ``body`` is posted, and may be ``secret``."""
        url = httpx.URL(f"{self.address}/{path}", params=query)
        for pause in (*_BACK_OFF, None):
            try:
                with connection_slot(url.netloc.decode(), self._config):
                    answer = self._follow(url, body, login, secret)
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                cause = str(error) or type(error).__name__
            else:
                status = answer.status_code
                if answer.is_success:
                    return None if status == httpx.codes.NO_CONTENT else answer.content
                # A server may quote the request in its explanation.
                cause = _explained(answer, quote=not secret and not login)
                if status not in _PASSING and (status < 500 or status == _NOT_IMPLEMENTED):
                    raise RefusedError(
                        f"{self.address} refused the request for {subject}: {cause}. "
                        "Check source.path, source.stations and source.channels.",
                        status,
                    )
            if pause is not None:
                time.sleep(pause)
        raise ConnectionError(f"{self.address} did not give {subject}: {cause}")

    def _follow(
        self, url: httpx.URL, body: bytes | None, login: tuple[str, str] | None, secret: bool
    ) -> httpx.Response:
        """httpx's own redirects would drop the body, and sign the login for the old address."""
        kind = "application/octet-stream" if secret else "text/plain"
        for _ in range(_MOST_REDIRECTS):
            answer = self._client.request(
                "GET" if body is None else "POST",
                url,
                content=body,
                headers={} if body is None else {"Content-Type": kind},
                auth=httpx.DigestAuth(*login) if login else None,
            )
            if not answer.has_redirect_location:
                return answer
            earlier, url = url, url.join(answer.headers["Location"])
            if (login or secret) and earlier.scheme == "https" and url.scheme != "https":
                raise SourceError(
                    f"{self.address} redirects to {url.scheme}://{url.host}, which is not "
                    "encrypted, so your login is not sent there. Tell the data centre."
                )
        raise SourceError(f"{self.address} redirects in an endless loop. Check source.path.")

    @cached_property
    def _client(self) -> httpx.Client:
        return httpx.Client(
            headers={"User-Agent": f"codaflow/{version('codaflow')}"},
            timeout=_TIMEOUT,
            verify=_system_certificates(),
            # An idle connection would count against the server's limit too.
            limits=httpx.Limits(max_keepalive_connections=0),
        )


@cache
def _system_certificates() -> ssl.SSLContext:
    """An institute's own authority is among these, but not among those that httpx brings."""
    return ssl.create_default_context()


def _explained(answer: httpx.Response, *, quote: bool) -> str:
    status = f"{answer.status_code} {httpx.codes.get_reason_phrase(answer.status_code).lower()}"
    text = " ".join(answer.content[:1000].decode(errors="replace").split())
    text = "".join(filter(str.isprintable, text))[:160].rstrip(".")
    return f"{status} ({text})" if quote and text and not text.startswith("<") else status
