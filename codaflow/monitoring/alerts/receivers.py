"""Where alerts go: the JSON webhook, and whatever Apprise reaches.

A receiver's URL is a secret. Keys, names and problems therefore hold no part of it but its scheme.
"""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any, Protocol
from urllib.parse import quote

from codaflow.config.operation import Alerts
from codaflow.monitoring.alerts.private_log import cause_in, private_log

if TYPE_CHECKING:
    from apprise import Apprise

_WEBHOOK_TIMEOUT = 15.0  # s
_APPRISE_TIMEOUT = 45.0  # s, for a whole message; each service has shorter ones for its socket
_VARIABLE = re.compile(r"\$\{(\w+)\}")


class Receiver(Protocol):
    @property
    def key(self) -> str:
        """Safe to store. It stays the same when a password is mended."""

    @property
    def name(self) -> str:
        """Safe to print."""

    def send(self, payload: dict[str, Any]) -> str | None:
        """Returns what went wrong, as a clause that names the receiver."""


def receivers(alerts: Alerts) -> list[Receiver]:
    """
    >>> found = receivers(Alerts(notify=["slack://a/b/c", "${PAGER}", "slack://d/e/f"]))
    >>> [receiver.key for receiver in found], found[2].name
    (['notify slack 1', 'notify ${PAGER} 1', 'notify slack 2'], 'alerts.notify 3 (slack)')
    """
    found: list[Receiver] = [_Webhook(alerts.webhook)] if alerts.webhook else []
    seen: Counter[str] = Counter()
    for number, url in enumerate(alerts.notify, start=1):
        variable = _VARIABLE.match(url)
        scheme = variable[0] if variable else url.partition("://")[0].lower()
        seen[scheme] += 1
        key, name = f"notify {scheme} {seen[scheme]}", f"alerts.notify {number} ({scheme})"
        found.append(_Service(url, key, name))
    return found


@dataclass(frozen=True)
class _Webhook:
    url: str = field(repr=False)
    key: str = "webhook"
    name: str = "the webhook"

    def send(self, payload: dict[str, Any]) -> str | None:
        import httpx

        try:
            with private_log():
                response = httpx.post(self.url, json=payload, timeout=_WEBHOOK_TIMEOUT)
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            return f"{self.name} cannot be reached ({type(error).__name__})"
        return None if response.is_success else f"{self.name} answered {response.status_code}"


@dataclass(frozen=True)
class _Service:
    """One Apprise URL, as the settings have it."""

    url: str = field(repr=False)
    key: str
    name: str

    def send(self, payload: dict[str, Any]) -> str | None:
        if unset := [name for name in _VARIABLE.findall(self.url) if not os.environ.get(name)]:
            return f"{self.name} needs the environment variable {unset[0]}, which is not set"
        from apprise import NotifyFormat, NotifyType

        levels = {"resolved": NotifyType.SUCCESS, "test": NotifyType.INFO}
        with private_log() as log:
            if not (service := _open_service(_fill_in(self.url))):
                return (
                    f"{self.name} is not a URL that Apprise can use (its manual, "
                    "https://appriseit.com/services, gives the form for each service)"
                )
            result = service.notify(
                _body(payload),
                _title(payload),
                notify_type=levels.get(payload["kind"], NotifyType.WARNING),
                body_format=NotifyFormat.TEXT,
                timeout=_APPRISE_TIMEOUT,
            )
        if result:
            return None
        return f"{self.name} {'did not answer in time' if result.timeout_count else cause_in(log)}"


def _open_service(url: str) -> "Apprise | None":
    from apprise import Apprise, AppriseAsset

    # Without these, messages carry Apprise's name and link to its pictures.
    asset = AppriseAsset(
        app_id="codaflow", app_desc="codaflow", image_url_mask="", image_url_logo=""
    )
    try:
        plugin = Apprise.instantiate(url, asset=asset)
    except Exception:  # each service has its own parser, whose errors may quote the URL
        return None
    return None if plugin is None else Apprise(plugin, asset=asset)


def _fill_in(url: str) -> str:
    """Put in the environment's values. A password or an option may hold any character."""

    def value(variable: re.Match[str]) -> str:
        text = os.environ[variable[1]].strip()
        before, after = url[: variable.start()], url[variable.end() :]
        is_password = before.endswith(":") and after.startswith("@")
        return quote(text, safe="") if is_password or before.endswith("=") else text

    return _VARIABLE.sub(value, url)


def _title(payload: dict[str, Any]) -> str:
    """
    >>> _title({"kind": "clock_fault", "store": "/srv/etna/codaflow.zarr", "station": "IV.ECPN"})
    'codaflow etna: clock fault, IV.ECPN'
    """
    store = PurePosixPath(_without_login(payload["store"]))
    project = store.parent.name if store.stem == "codaflow" else store.stem
    kind = payload["kind"].replace("dvv", "dv/v").replace("_", " ")
    about = filter(None, [kind, payload.get("station"), payload.get("band")])
    return " ".join(f"codaflow {project}: {', '.join(about)}".split())


def _body(payload: dict[str, Any]) -> str:
    lines = [payload["text"], "", f"Store: {_without_login(payload['store'])}"]
    if payload.get("finding") and payload["kind"] != "resolved":
        lines.append(
            f"If you already know about this, run: codaflow acknowledge {payload['finding']}"
        )
    return "\n".join(lines)


def _without_login(location: str) -> str:
    return re.sub("://[^/]*@", "://", location)
