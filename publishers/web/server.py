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
from publishers.web.views import index_detail, index_list

_LONGEST_LIST = 10_000


@asynccontextmanager
async def serve_http(
    listener: socket, telemetry: Telemetry, unready: Callable[[], str | None]
) -> AsyncIterator[None]:
    """`unready` says why the service is not ready, or gives None."""
    registry = registry_of(telemetry, unready)

    async def health(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readiness(request: web.Request) -> web.Response:
        reason = unready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    async def metrics(request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def indices(request: web.Request) -> web.Response:
        offset, limit = request.query.get("offset", "0"), request.query.get("limit", "100")
        if (
            not all(text.isdecimal() and len(text) < 9 for text in (offset, limit))
            or int(limit) > _LONGEST_LIST
        ):
            return _json(
                {"error": f"`offset` and `limit` must be whole numbers, `limit` up to {_LONGEST_LIST}"}, 400
            )
        return _json(
            {"unready": unready()}
            | index_list(telemetry, request.query.get("q", ""), int(offset), int(limit))
        )

    async def index(request: web.Request) -> web.Response:
        detail = index_detail(telemetry, request.match_info["id"])
        return _json(detail) if detail else _json({"error": "this worker has no such index"}, 404)

    application = web.Application()
    routes = {
        "/": indices,
        "/healthz": health,
        "/readyz": readiness,
        "/metrics": metrics,
        "/api/indices": indices,
        "/api/indices/{id}": index,
    }
    application.add_routes(web.get(path, handler) for path, handler in routes.items())
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()


def _json(body: Any, status: int = 200) -> web.Response:
    return web.Response(body=encode(body), status=status, content_type="application/json")
