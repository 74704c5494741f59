"""What a running server refuses, and the settings with which it will not start."""

import http.client
from contextlib import closing

import psutil
import pytest

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


def status(server, path, headers):
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def test_it_listens_on_loopback_only(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("headers", "is_allowed"),
    [
        ({}, True),
        ({"Host": "localhost:1234", "Origin": "http://localhost:1234"}, True),
        ({"Host": "localhost:443", "Origin": "https://localhost"}, True),
        ({"Host": "localhost:80", "Origin": "http://localhost"}, True),
        ({"Host": "localhost:443", "Origin": "http://localhost"}, False),
        ({"Host": "elsewhere.example"}, False),
        ({"Host": "127.0.0.1.elsewhere.example"}, False),
        ({"Origin": "http://elsewhere.example"}, False),
        ({"Origin": "http://localhost:9"}, False),
    ],
)
def test_foreign_hosts_and_origins_are_refused(server, headers, is_allowed):
    assert status(server, "/", headers) == (200 if is_allowed else 403)
    assert status(server, "/_stcore/stream", UPGRADE | headers) == (101 if is_allowed else 403)


@pytest.mark.parametrize(("scheme", "is_secure"), [("https", True), ("http", False)])
def test_cookies_are_secure_behind_https(server, scheme, is_secure):
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)) as connection:
        connection.request("GET", "/auth/logout", headers={"X-Forwarded-Proto": scheme})
        cookies = connection.getresponse().headers.get_all("Set-Cookie")
    assert {cookie.endswith("; Secure") for cookie in cookies} == {is_secure}


@pytest.mark.parametrize("flags", [("--host", "0.0.0.0"), ("--public-host", "sabs.example.org")])
def test_sharing_needs_sign_in_or_the_proxy_flag(run_cli, monkeypatch, flags):
    # Should the refusal ever fail, nothing may start listening.
    monkeypatch.setattr("sabs_core.cli.serve._first_free_port", lambda *_: pytest.fail("about to listen"))
    outcome = run_cli("serve", *flags)
    assert outcome.exit_code == 2 and "--behind-proxy" in outcome.stderr


def test_a_port_in_use_is_explained(server, run_cli):
    outcome = run_cli("--port", server.port)
    assert outcome.exit_code == 2 and "Change --host or --port" in outcome.stderr
