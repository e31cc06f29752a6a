"""Asking an FDSN event service."""

import html
import re
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, tzinfo
from importlib.metadata import version
from urllib.parse import parse_qsl, urlsplit

import httpx

from codaflow.core.catalog import Catalog
from codaflow.errors import CodaflowError
from codaflow.formats.catalogs.files import parse_catalog_bytes
from codaflow.formats.catalogs.reading import Reading
from codaflow.formats.text import LARGEST_FILE
from codaflow.sources.fdsn.event_pages import Pager, Query, RefusedError, ServiceError, TooManyError

_RETRY_DELAYS = (0.5, 2.0)  # s
_TIMEOUT = 60.0  # s without a byte
_DEADLINE = 600.0  # s for a whole answer
_LONGEST_EXPLANATION = 300  # characters
_SHORT_NAMES = {
    "start": "starttime",
    "end": "endtime",
    "minmag": "minmagnitude",
    "lat": "latitude",
    "lon": "longitude",
    "minlat": "minlatitude",
    "maxlat": "maxlatitude",
    "minlon": "minlongitude",
    "maxlon": "maxlongitude",
}
_BOX = {"minlatitude", "maxlatitude", "minlongitude", "maxlongitude"}
_CENTRE = {"latitude", "longitude"}
_RADIUS = {"maxradius", "maxradiuskm"}
_TOO_MANY = re.compile(r"(?i)exceeds?\b.*\b(limit|maximum)|too (many|much) (event|data|result)")


def fetch_catalog(
    url: str,
    limits: Mapping[str, str | float],
    zone: tzinfo | None = None,
    columns: Sequence[str] = (),
) -> Reading:
    """Events within ``limits``, which are FDSN parameters. Those in the URL take precedence.

    The answer is QuakeML unless the URL asks otherwise: most services' text has no event types.
    ``zone`` and ``columns`` are for a URL that names a file.
    """
    name = re.sub(r"://[^/]*@", "://", url).partition("?")[0]
    try:
        parts = urlsplit(url)
        path = _query_path(parts.path)
        address = httpx.URL(parts._replace(path=path, query="").geturl())
    except (httpx.InvalidURL, ValueError) as error:
        raise CodaflowError(f"{name} is not a valid address: {error}.") from None
    if path.endswith("/query"):
        zone, columns = UTC, ()

    def ask(query: Query) -> Reading:
        content = _download(address.copy_merge_params(query), name)
        if content is None or not content.strip():
            said = (
                ["it answered 404, which with nodata=404 means no events"]
                if content is None
                else []
            )
            return Reading(name, Catalog.from_plain({"time": []}), remarks=said)
        try:
            return parse_catalog_bytes(content, name, zone, columns)
        except CodaflowError as error:
            raise ServiceError(str(error)) from None

    own = _own_parameters(url)
    overruled = _overruled(own, limits)
    query = {key: [str(value)] for key, value in limits.items() if key not in overruled} | own
    if own.keys() & {"limit", "offset"} or not path.endswith("/query"):
        return ask(query)
    return Pager(ask, name).fetch(query)


def names_area(url: str) -> bool:
    """Whether the address limits the events to a box or a circle of its own."""
    return bool(_own_parameters(url).keys() & (_BOX | _CENTRE | _RADIUS))


def _own_parameters(url: str) -> Query:
    own: Query = {}
    for key, value in parse_qsl(urlsplit(url).query):
        own.setdefault(_SHORT_NAMES.get(key, key), []).append(value)
    return own


def _overruled(own: Query, limits: Mapping[str, str | float]) -> set[str]:
    """The limits to leave out. Services refuse a box with a circle, and an id with anything."""
    if "eventid" in own:
        return set(limits)
    if own.keys() & _CENTRE or (own.keys() & _BOX and not own.keys() & _RADIUS):
        return _CENTRE | _RADIUS
    return _RADIUS if own.keys() & _RADIUS else set()


def _query_path(path: str) -> str:
    """
    >>> _query_path(""), _query_path("/fdsnws/event/1/"), _query_path("/feed/week.csv")
    ('/fdsnws/event/1/query', '/fdsnws/event/1/query', '/feed/week.csv')
    """
    path = path.rstrip("/")
    if re.search(r"/query$|\.[A-Za-z]+$", path):
        return path
    if path.endswith("/1"):
        return f"{path}/query"
    return re.sub(r"/fdsnws(/event)?$", "", path) + "/fdsnws/event/1/query"


def _download(url: httpx.URL, name: str) -> bytes | None:
    """``None`` for the 404 by which a service, if asked to, says that it has no events."""
    agent = {"User-Agent": f"codaflow/{version('codaflow')}"}
    for delay in (*_RETRY_DELAYS, 0):
        try:
            with httpx.stream(
                "GET", url, headers=agent, timeout=_TIMEOUT, follow_redirects=True
            ) as answer:
                content = _body(answer, name)
        except httpx.UnsupportedProtocol:
            raise CodaflowError(
                f"{name} is not an event service. Give a file, or a URL that starts with http:// "
                "or https://."
            ) from None
        except httpx.HTTPError as error:
            problem = f"cannot be reached: {str(error) or type(error).__name__}"
        else:
            if answer.is_success:
                return content
            status = answer.status_code
            if status == 404 and url.params.get("nodata") == "404":
                if b"<html" not in content[:1000].lower():
                    return None
                # A web page may come from a wrong address. Without nodata, the status tells.
                return _download(url.copy_remove_param("nodata"), name)
            explanation = _explanation(content)
            problem = f"answered {status} {answer.reason_phrase}{explanation}"
            if status == 413 or (status == 400 and _TOO_MANY.search(explanation)):
                raise TooManyError(f"{name} {problem}. Ask for fewer events.")
            if answer.is_client_error and status not in (408, 429):
                raise RefusedError(f"{name} {problem}. Check the address and its parameters.")
        time.sleep(delay)
    raise ServiceError(f"{name} {problem.rstrip('.')}. Try again later.")


def _explanation(content: bytes) -> str:
    r"""The service's own words, without the request that it repeats, which may hold a key.

    >>> _explanation(b"Error 400: Bad Request\n\nUnknown catalog.\n\nRequest:\n/query?key=1")
    ': "Unknown catalog"'
    """
    text = content[:20_000].decode(errors="replace")
    text = re.sub(r"(?is)<(head|script|style)\b.*?</\1>|</?[a-z!?][^<>]*>", " ", text)
    text = re.split(r"Usage details|(?m:^\s*Request( Submitted)?:)", html.unescape(text))[0]
    text = re.sub(r"^\s*Error \d{3}:[A-Za-z ]*\n|\?\S+=\S*", "", text.replace("\r", ""))
    words = "".join(filter(str.isprintable, " ".join(text.split())))
    words = words[:_LONGEST_EXPLANATION].rstrip(". ")
    return f': "{words}"' if words else ""


def _body(answer: httpx.Response, name: str) -> bytes:
    content, deadline = bytearray(), time.monotonic() + _DEADLINE
    for piece in answer.iter_bytes():
        content += piece
        if len(content) > LARGEST_FILE or time.monotonic() > deadline:
            raise ServiceError(f"{name} sends too much, or too slowly. Ask for fewer events.")
    return bytes(content)
