"""A link in front of a real broker, which a test can slow down or cut."""

import asyncio
from contextlib import asynccontextmanager, suppress


class Proxy:
    def __init__(self, upstream_port):
        self.port = None
        self.bytes_a_second = None
        """Towards the broker."""
        self.hangs_up_after_answer = False
        self.is_cut = False
        self._upstream_port = upstream_port
        self._links = set()

    async def cut(self):
        self.is_cut = True
        for link in self._links:
            link.cancel()
        await asyncio.gather(*self._links, return_exceptions=True)

    def accept(self, reader, writer):
        # A task of our own: asyncio logs an error when one that it made for a connection is cancelled.
        if self.is_cut:
            writer.close()
        else:
            self._links.add(asyncio.create_task(self._link(reader, writer)))

    async def _link(self, reader, writer):
        try:
            upstream_reader, upstream = await asyncio.open_connection("127.0.0.1", self._upstream_port)
            await asyncio.gather(
                self._pipe(reader, upstream, True), self._pipe(upstream_reader, writer, False)
            )
        finally:
            writer.close()

    async def _pipe(self, reader, writer, is_to_broker):
        try:
            with suppress(ConnectionError):
                while data := await reader.read(1 << 20):
                    writer.write(data)
                    if is_to_broker and self.bytes_a_second:
                        await asyncio.sleep(len(data) / self.bytes_a_second)
                    if not is_to_broker and self.hangs_up_after_answer:
                        writer.write_eof()
                        break
        finally:
            writer.close()


@asynccontextmanager
async def proxy_to(port):
    proxy = Proxy(port)
    async with await asyncio.start_server(proxy.accept, "127.0.0.1", 0) as server:
        proxy.port = server.sockets[0].getsockname()[1]
        try:
            yield proxy
        finally:
            await proxy.cut()
