from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from socket import socket

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from publishers.files import format_level, remark
from publishers.metrics import Telemetry, registry_of


@asynccontextmanager
async def serve_http(
    listener: socket, telemetry: Telemetry, unready: Callable[[], str | None]
) -> AsyncIterator[None]:
    """`unready` says why the service is not ready, or gives None."""
    registry = registry_of(telemetry)

    async def health(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readiness(request: web.Request) -> web.Response:
        reason = unready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    async def metrics(request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def page(request: web.Request) -> web.Response:
        lines = [
            f"{index}  {format_level(latest.current.level) if latest.current else '-'}  "
            f"{remark(latest.status) if latest.status else ''}\n"
            for index, latest in sorted(telemetry.overview.items())
        ]
        return web.Response(text="".join(lines))

    application = web.Application()
    routes = {"/": page, "/healthz": health, "/readyz": readiness, "/metrics": metrics}
    application.add_routes(web.get(path, handler) for path, handler in routes.items())
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()
