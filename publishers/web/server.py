"""Every route is read-only."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from socket import socket
from typing import Any

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from engine.messages.codec import encode
from publishers.metrics import registry_of
from publishers.telemetry import Telemetry
from publishers.web.page import ASSETS, read_asset, render_page
from publishers.web.survey import Surveyor
from publishers.web.views import FILTERS, Query, index_detail, index_list

_LONGEST_LIST = 500
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@asynccontextmanager
async def serve_http(
    listener: socket, telemetry: Telemetry, unready: Callable[[], str | None]
) -> AsyncIterator[None]:
    """`unready` says why the service is not ready, or gives None."""
    registry = registry_of(telemetry, unready)
    surveyor = Surveyor(telemetry)

    async def health(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readiness(request: web.Request) -> web.Response:
        reason = unready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    async def metrics(request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def listing(query: Query) -> dict[str, Any]:
        survey = await surveyor.survey()
        return {"unready": unready()} | index_list(telemetry, survey, query)

    async def page(request: web.Request) -> web.Response:
        query = _query(request)
        return web.Response(text=render_page(await listing(query), query), content_type="text/html")

    async def indices(request: web.Request) -> web.Response:
        return _json(await listing(_query(request)))

    async def index(request: web.Request) -> web.Response:
        if detail := index_detail(telemetry, request.match_info["id"]):
            return _json(detail)
        if not telemetry.engine:
            raise _refusal(web.HTTPServiceUnavailable, f"not ready: {unready()}")
        raise _refusal(web.HTTPNotFound, "this worker has no such index")

    application = web.Application()
    routes = {
        "/": page,
        "/static/{name}": _asset,
        "/healthz": health,
        "/readyz": readiness,
        "/metrics": metrics,
        "/api/indices": indices,
        "/api/indices/{id}": index,
    }
    application.add_routes(web.get(path, handler) for path, handler in routes.items())
    application.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()


async def _asset(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in ASSETS:
        raise web.HTTPNotFound
    return web.Response(text=read_asset(name), content_type=ASSETS[name])


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _query(request: web.Request) -> Query:
    only = request.query.get("only", "")
    if only and only not in FILTERS:
        raise _refusal(web.HTTPBadRequest, f"`only` must be one of {', '.join(FILTERS)}")
    offset = _whole_number(request, "offset", default=0, most=99_999_999)
    limit = _whole_number(request, "limit", default=100, most=_LONGEST_LIST)
    return Query(request.query.get("q", ""), only, offset, limit)


def _whole_number(request: web.Request, name: str, default: int, most: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isdecimal() and len(text) < 20 and int(text) <= most):
        raise _refusal(web.HTTPBadRequest, f"`{name}` must be a whole number from 0 to {most}")
    return int(text)


def _json(body: Any) -> web.Response:
    return web.Response(body=encode(body), content_type="application/json")


def _refusal(kind: type[web.HTTPError], reason: str) -> web.HTTPError:
    return kind(text=encode({"error": reason}).decode(), content_type="application/json")
