import json

import pytest
from nats.errors import TimeoutError as NatsTimeoutError

from engine.core import Engine
from publishers.latest import answer_late_joiners
from publishers.telemetry import Telemetry
from tests.support.processes import beside, flush, listening
from tests.support.short_day import MESSAGES, RESULTS, ShortDay, send
from tests.web.serving import like


async def latest(listener, index="GOLD", timeout=30):
    return json.loads((await listener.client.request(f"tickdex.latest.{index}", timeout=timeout)).data)


async def test_a_late_joiner_gets_the_last_tick_and_close_as_published(tmp_path, broker, service):
    worker = service("--nats", broker.url, "--clock", "feed", *ShortDay(tmp_path).flags).start()
    async with listening(broker.url) as listener:
        assert await latest(listener) == {"tick": None, "close": None}
        await send(listener, MESSAGES)
        await listener.count(RESULTS)
        published = {"tick": listener.of_type("tick")[-1], "close": listener.of_type("close")[-1]}
        assert await latest(listener) == published
        assert (published["tick"]["level"], published["close"]["level"]) == (
            104,
            110,
        )  # 4160 and 4400 of 4000

        with pytest.raises(NatsTimeoutError):
            await latest(listener, "SILVER", timeout=0.2)
        await listener.client.publish("tickdex.latest.GOLD", reply="index.tick.GOLD")
        await latest(listener)  # requests are answered in order
        assert len(listener.heard) == RESULTS

        # A standby that has calculated nothing yet gives the same answer.
        worker.stop()
        async with beside(answer_late_joiners(listener.client, Telemetry(engine=Engine([like("gold")])))):
            await flush(listener.client)
            assert await latest(listener) == published
