"""Each way of signing in to NATS, and TLS."""

import asyncio
import base64
import json
import os
import subprocess

import nkeys
import pytest

from engine.errors import InputError
from tests.support.processes import NatsServer, tickdex
from tickdex.cli.options import broker_settings
from tickdex.installation import connected
from tickdex.nats_settings import NatsSettings
from tickdex.settings import Settings


def key_pair(prefix):
    return nkeys.from_seed(nkeys.encode_seed(os.urandom(32), prefix))


def jwt(issuer, subject, **claims):
    def text(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=").decode()

    body = {
        "iss": issuer.public_key.decode(),
        "sub": subject.public_key.decode(),
        "nats": claims | {"version": 2},
    }
    signed = ".".join(
        text(json.dumps(part).encode()) for part in ({"typ": "JWT", "alg": "ed25519-nkey"}, body)
    )
    return f"{signed}.{text(issuer.sign(signed.encode()))}"


def by_password(folder):
    return 'authorization { user: me, password: "p@ss/word" }', {"USER": "me", "PASSWORD": "p@ss/word"}


def by_token(folder):
    return "authorization { token: s3cret }", {"TOKEN": "s3cret"}


def by_nkey(folder):
    user = key_pair(nkeys.PREFIX_BYTE_USER)
    (folder / "seed").write_bytes(user.seed + b"\n")
    return f"authorization {{ users: [{{ nkey: {user.public_key.decode()} }}] }}", {"NKEY": folder / "seed"}


def by_creds(folder):
    operator = key_pair(nkeys.PREFIX_BYTE_OPERATOR)
    system, account = key_pair(nkeys.PREFIX_BYTE_ACCOUNT), key_pair(nkeys.PREFIX_BYTE_ACCOUNT)
    user, unlimited = key_pair(nkeys.PREFIX_BYTE_USER), {"subs": -1, "data": -1, "payload": -1}
    (folder / "creds").write_text(
        f"-----BEGIN NATS USER JWT-----\n{jwt(account, user, type='user', **unlimited)}\n"
        "------END NATS USER JWT------\n\n"
        f"-----BEGIN USER NKEY SEED-----\n{user.seed.decode()}\n------END USER NKEY SEED------\n",
        newline="\r\n",
    )
    accounts = {
        each.public_key.decode(): jwt(operator, each, type="account", limits=unlimited | {"conn": -1})
        for each in (system, account)
    }
    config = {
        "operator": jwt(operator, operator, type="operator"),
        "system_account": system.public_key.decode(),
        "resolver": "MEMORY",
        "resolver_preload": accounts,
    }
    return json.dumps(config), {"CREDS": folder / "creds"}


def by_certificate(folder):
    cert, key = folder / "cert.pem", folder / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    subprocess.run(
        [*command.split(), "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert],
        check=True,
        capture_output=True,
    )
    config = f'tls {{ cert_file: "{cert}", key_file: "{key}", ca_file: "{cert}", verify: true }}'
    return config, {"TLS_CA": cert, "TLS_CERT": cert, "TLS_KEY": key}


def variables(**values):
    return {f"TICKDEX_NATS_{name}": str(value) for name, value in values.items()}


def settings_from(**values):
    return Settings(nats=NatsSettings().under(variables(**values)))


async def sign_in(**values):
    async with connected(settings_from(**values)) as client:
        await client.flush()
        return client.is_connected


@pytest.mark.parametrize("way", [by_password, by_token, by_nkey, by_creds])
async def test_a_guarded_broker_takes_only_those_with_the_credentials(tmp_path, owned, way):
    config, values = way(tmp_path)
    broker = owned(NatsServer(tmp_path / "nats", config)).start()
    assert await sign_in(URL=broker.url, **values)
    with pytest.raises(ConnectionError, match="Authorization Violation"):
        await sign_in(URL=broker.url)


async def test_tls_is_never_given_up_and_a_stranger_is_not_trusted(tmp_path, owned, broker):
    config, values = by_certificate(tmp_path)
    secure = owned(NatsServer(tmp_path / "secure", config)).start()
    plain, stranger = await asyncio.gather(
        sign_in(URL=broker.url, **values), sign_in(URL=secure.url), return_exceptions=True
    )
    assert "secure connection" in str(plain)
    assert "certificate verify failed" in str(stranger)


def test_the_service_and_a_command_use_mutual_tls_and_a_password_and_log_neither(
    tmp_path, owned, service, day
):
    (tls, files), (guard, secrets) = by_certificate(tmp_path), by_password(tmp_path)
    broker = owned(NatsServer(tmp_path / "nats", f"{tls}\n{guard}")).start()
    environment = os.environ | variables(URL=broker.url, **files, **secrets)
    running = service("--clock", "feed", *day.flags).start(env=environment)
    asked = tickdex("explain", "NOSUCH", "--at", "2026-03-03", env=environment)
    assert "this broker has no index NOSUCH" in asked.stderr
    assert "p@ss" not in running.log + asked.stderr


def test_a_flag_wins_over_the_environment_and_that_over_the_file(tmp_path, monkeypatch):
    file = tmp_path / "settings.toml"
    file.write_text('[nats]\nurl = "file"\nuser = "me"\npassword = "old"\ntls = { ca = "ca.pem" }')
    for name, value in variables(URL="environment", PASSWORD="n3w", USER="", TLS_CERT="/cert.pem").items():
        monkeypatch.setenv(name, value)
    settings = broker_settings(file, None, None)
    nats = settings.nats
    assert (nats.url, nats.user, nats.password) == ("environment", "me", "n3w")
    assert (nats.tls.ca, str(nats.tls.cert)) == (tmp_path / "ca.pem", "/cert.pem")
    assert broker_settings(file, "flag", None).nats.url == "flag"
    assert "n3w" not in repr(settings)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"PASSWORD": "s3cret"}, "both a user and a password"),
        ({"TOKEN": "s3cret", "NKEY": "seed"}, "as token and as nkey"),
        ({"CREDS": "missing"}, "missing: No such file"),
        ({"CREDS": "wrong"}, "wrong: the file holds no NATS user JWT"),
        ({"NKEY": "wrong"}, "wrong: the file holds no NATS user seed"),
        ({"TLS_CA": "wrong"}, "cannot use the TLS files wrong"),
    ],
)
def test_unusable_credentials_are_named_but_not_shown(tmp_path, monkeypatch, values, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wrong").write_text("s3cret")
    with pytest.raises(InputError, match=complaint) as raised:
        settings_from(**values).nats.connect_options()
    assert "s3cret" not in str(raised.value)


def test_credentials_without_an_address_start_no_open_broker(tmp_path):
    environment = os.environ | variables(TOKEN="s3cret")
    refused = tickdex("run", "--http", "127.0.0.1:0", "--data-dir", tmp_path, env=environment, timeout=60)
    assert refused.returncode == 2
    assert "the embedded broker has neither" in refused.stderr
