from engine.methodologies.base import Section


class MqttSettings(Section, frozen=True):
    url: str | None = None
