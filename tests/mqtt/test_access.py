import os
import shutil
import subprocess

import pytest

from engine.errors import InputError
from feeds.mqtt.sending import mqtt_sender
from tests.mqtt.brokers import Mosquitto, losses, peer
from tests.support.messages import json_lines
from tests.support.processes import free_port, listening, tickdex, wait_for
from tests.support.short_day import MESSAGES, RESULTS
from tickdex.mqtt_settings import MqttSettings
from tickdex.tls import TlsSettings

PASSWORD = "s3cret/@"


def run(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    subprocess.run([tool, *arguments], check=True, capture_output=True)


@pytest.fixture
def guarded(tmp_path, owned):
    """Wants a password, and both sides' certificates."""
    passwords, cert, key = tmp_path / "passwords", tmp_path / "cert.pem", tmp_path / "key.pem"
    run("mosquitto_passwd", "-c", "-b", passwords, "engine", PASSWORD)
    run(
        *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert),
        *("-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"),
    )
    config = (
        f"password_file {passwords}\ncafile {cert}\ncertfile {cert}\nkeyfile {key}\nrequire_certificate true"
    )
    (tmp_path / "tls.toml").write_text('[mqtt.tls]\nca = "cert.pem"\ncert = "cert.pem"\nkey = "key.pem"')
    return owned(Mosquitto(tmp_path, config)).start()


async def test_tls_and_credentials_from_the_environment_work_and_are_not_logged(
    tmp_path, guarded, bridged, broker, day
):
    environment = os.environ | {"TICKDEX_MQTT_USER": "engine", "TICKDEX_MQTT_PASSWORD": PASSWORD}
    worker = bridged(f"mqtts://127.0.0.1:{guarded.port}", "--config", tmp_path / "tls.toml")
    worker.start(env=environment)
    tls = TlsSettings(ca=tmp_path / "cert.pem", cert=tmp_path / "cert.pem", key=tmp_path / "key.pem")
    endpoint = MqttSettings(url=f"mqtts://engine:s3cret%2F%40@127.0.0.1:{guarded.port}", tls=tls).endpoint()
    async with listening(broker.url) as listener, mqtt_sender(endpoint) as send:
        await send("market/gold", (json_lines([message]) for message in MESSAGES))
        await listener.count(RESULTS)
    assert listener.payloads == day.replayed()
    assert "s3cret" not in worker.log + repr(endpoint)


def test_a_wrong_password_stops_the_start_without_showing(tmp_path, guarded, bridged):
    worker = bridged(
        f"mqtts://engine:s3cret@127.0.0.1:{guarded.port}", "--config", tmp_path / "tls.toml"
    ).launch()
    assert worker.process.wait(60) == 2
    assert "refuses the credentials" in worker.log
    assert "s3cret" not in worker.log


async def test_an_unknown_certificate_is_not_trusted(guarded):
    with pytest.raises(ConnectionError, match="certificate verify failed"):
        async with mqtt_sender(MqttSettings(url=f"mqtts://127.0.0.1:{guarded.port}").endpoint()):
            pass


def test_results_that_the_broker_refuses_are_counted(tmp_path, owned, bridged):
    (tmp_path / "acl").write_text("topic readwrite market/#\ntopic readwrite index/close/#\n")
    mosquitto = owned(Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl")).start()
    worker = bridged(mosquitto.url).start()
    with peer(mosquitto.port) as client:
        client.send(MESSAGES)
        client.count(2)
    wait_for(lambda: losses(worker, "output_refused") == 41, "each tick to be counted")
    assert "Not authorized" in worker.log


@pytest.mark.parametrize(
    "url",
    ["http://u:s3cret@127.0.0.1", "mqtt://u:s3cret/x@127.0.0.1", "mqtt://u:s3cret", "mqtt://127.0.0.1:0"],
)
def test_a_bad_address_is_refused_without_showing(url):
    with pytest.raises(InputError, match="the MQTT address must be like") as caught:
        MqttSettings(url=url).endpoint()
    assert "s3cret" not in str(caught.value)


def test_tls_settings_never_fall_back_to_plain_text():
    with pytest.raises(InputError, match="mqtts://"):
        MqttSettings(url="mqtt://127.0.0.1", tls=TlsSettings()).endpoint()


def test_an_embedded_port_that_nothing_would_read_is_refused(tmp_path):
    settings = tmp_path / "settings.toml"
    settings.write_text(f'[broker]\nmqtt_listen = ":{free_port()}"')
    outcome = tickdex(
        "run", "--config", settings, "--mqtt", f"127.0.0.1:{free_port()}", "--data-dir", tmp_path
    )
    assert outcome.returncode == 2
    assert "is another" in outcome.stderr
