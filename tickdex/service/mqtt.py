"""MQTT beside the journal and the results."""

from nats.aio.client import Client

from publishers.metrics import Telemetry
from tickdex.mqtt_settings import MqttSettings


class MqttBridge:
    def __init__(self, settings: MqttSettings, telemetry: Telemetry) -> None:
        self._settings = settings
        self._telemetry = telemetry

    def unready(self) -> str | None:
        raise NotImplementedError

    async def run(self, client: Client, indices: list[str]) -> None:
        raise NotImplementedError
