"""The two calls of the StatBank API that a fetch needs: `tableinfo` and `data`."""

import ipaddress
import math
import time
from collections.abc import Mapping
from typing import Any

import httpx
from pydantic import BaseModel, Field, ValidationError

from dea_pipeline import __version__
from dea_pipeline.errors import DeaError, InputError
from dea_pipeline.sources.statbank.settings import Connection

Selection = dict[str, list[str]]
"""The ids wanted of each variable."""

_BUSY = (408, 429)
_LONGEST_WAIT = 60.0


class FetchError(DeaError):
    """The service failed, or sent something that cannot be trusted."""


class _TooManyCellsError(FetchError):
    pass


class Value(BaseModel):
    id: str


class Variable(BaseModel):
    id: str
    elimination: bool
    time: bool
    values: list[Value]

    @property
    def ids(self) -> list[str]:
        return [value.id for value in self.values]


class Footnote(BaseModel):
    text: str


class TableInfo(BaseModel):
    id: str
    description: str
    unit: str
    updated: str
    active: bool
    suppressed_as: str | None = Field(default=None, alias="suppressedDataValue")
    footnote: Footnote | None = None
    variables: list[Variable]


class Client:
    def __init__(self, url: str, connection: Connection, cell_limit: int) -> None:
        address = _checked(url)
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._connection, self._cell_limit = connection, cell_limit
        self._http = httpx.Client(
            base_url=address,
            timeout=connection.timeout_seconds,
            headers={"User-Agent": f"dea-pipeline/{__version__}"},
            # A proxy named in the environment cannot reach this machine's own ports.
            trust_env=not _is_loopback(address.host),
        )

    def close(self) -> None:
        self._http.close()

    def table_info(self, table: str, language: str) -> tuple[TableInfo, bytes]:
        body = self._send(table, "GET", "tableinfo", params={"format": "json", "id": table, "lang": language})
        try:
            return TableInfo.model_validate_json(body), body
        except ValidationError:
            raise FetchError(
                f"{table}: {self.url} sent no table description, but: {_excerpt(body)}"
            ) from None

    def data(self, table: str, selection: Selection) -> list[bytes]:
        """CSV replies that together cover the selection. The format without a cell limit cannot sum over
        variables, so a request that is too large is halved instead."""
        widest = max(selection, key=lambda variable: len(selection[variable]))
        ids = selection[widest]
        if math.prod(map(len, selection.values())) <= self._cell_limit:
            try:
                return [self._send(table, "POST", "data", json=_data_request(table, selection))]
            except _TooManyCellsError:
                if len(ids) == 1:
                    raise
        halves = ids[: len(ids) // 2], ids[len(ids) // 2 :]
        return [reply for half in halves for reply in self.data(table, selection | {widest: half})]

    def _send(self, table: str, method: str, path: str, **content: Any) -> bytes:
        attempts = self._connection.retries + 1
        for attempt in range(attempts):
            wait = self._connection.retry_seconds * 2**attempt
            try:
                reply = self._http.request(method, path, **content)
            except httpx.TimeoutException:
                fault = f"no answer within {self._connection.timeout_seconds:g} s"
            except httpx.RequestError as error:
                fault = str(error) or type(error).__name__
            else:
                if not (fault := self._passing_fault(table, reply)):
                    return reply.content
                if (asked := reply.headers.get("Retry-After", "")).isdecimal():
                    wait = max(wait, int(asked))
            if attempt + 1 < attempts:
                time.sleep(min(wait, _LONGEST_WAIT))
        raise FetchError(
            f"{table}: {self.url} failed {attempts} times, the last with: {fault}. "
            "Try again later, or check the address and the [statbank] settings."
        )

    def _passing_fault(self, table: str, reply: httpx.Response) -> str:
        """What is wrong, if trying again may help. Other faults are raised."""
        status, error = reply.status_code, _error_in(reply)
        if error.get("errorTypeCode") == "REQUEST-LIMIT":
            raise _TooManyCellsError(f"{table}: {self.url} refuses even one cell: {error.get('message')}")
        page = reply.content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
        said = "a web page instead of data" if page else error.get("message") or _excerpt(reply.content)
        if status >= 500 or status in _BUSY or (page and reply.is_success):
            return f"HTTP {status}, {said}"
        if reply.is_redirect:
            raise FetchError(f"{table}: {self.url} has moved to {reply.headers.get('Location')}. Give --url.")
        if error or not reply.is_success:
            raise FetchError(f"{table}: {self.url} refused the request (HTTP {status}): {said}")
        return ""


def _data_request(table: str, selection: Selection) -> dict[str, Any]:
    """English, for its decimal point."""
    variables = [{"code": variable, "values": ids} for variable, ids in selection.items()]
    return {
        "table": table,
        "lang": "en",
        "format": "csv",
        "valuePresentation": "Code",
        "variables": variables,
    }


def _error_in(reply: httpx.Response) -> Mapping[str, Any]:
    try:
        body = reply.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) and "errorTypeCode" in body else {}


def _excerpt(body: bytes) -> str:
    return repr(body[:120].decode("utf-8-sig", "replace")) if body else "an empty reply"


def _checked(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError(f"'{url}' is not the address of an API. It must start with https:// or http://.")
    return address


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
