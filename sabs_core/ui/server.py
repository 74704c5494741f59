"""Starting the dashboard behind a guard on the Host and Origin headers."""

import gc
import logging
import sys
import webbrowser
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from threading import Event, Thread, Timer
from typing import Any
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from sabs_core.access import LOOPBACK_NAMES
from sabs_core.catalogue import FEATURES
from sabs_core.errors import SabsError
from sabs_core.language import in_words, msg
from sabs_core.registry.workspace import Workspace
from sabs_core.ui.jobs import keep_one_ready
from sabs_core.ui.offline import stop_address_lookups

# Whatever a page came to contain, the browser would fetch nothing from anywhere else.
_RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"
    ),
    "Referrer-Policy": "same-origin",
}
_USUAL_PORTS = {"http": 80, "https": 443}
_UNKNOWN_NAME = msg("sabs does not answer to this name. Start it with --public-host and the name you use.")
_OTHER_SITE = msg(
    "This request came from a page at another name or port. If a proxy stands in front of sabs, make it pass "
    "on the Host header as the browser sent it, port included."
)
_SECONDS_BETWEEN_ROUNDS = 3


def app_script() -> Path:
    """app.py: inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_app" / "app.py"
    return installed if installed.exists() else package.parent / "app.py"


class HostGuard:
    """Refuses requests for another name, as in DNS rebinding, and requests made by other sites' pages."""

    def __init__(self, app: ASGIApp, hosts: Sequence[str], https_host: str | None = None) -> None:
        """`https_host` is a name known to be reached by HTTPS, whether or not the proxy says so."""
        self._app = app
        self._hosts = {host.lower() for host in hosts}
        self._https_host = https_host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        headers = MutableHeaders(scope=scope)
        if refusal := self._refusal(headers):
            if scope["type"] != "websocket":
                return await PlainTextResponse(in_words(refusal), 403)(scope, receive, send)
            # A browser shows no reason for a refused socket.
            logging.getLogger("sabs").warning(refusal)
            return await WebSocketClose(1008)(scope, receive, send)
        host = urlsplit("//" + headers["host"])
        if (origin := urlsplit(headers.get("origin", ""))).hostname == host.hostname:
            # A proxy may write `name:443` for the browser's `name`, and Streamlit compares them as text.
            headers["host"] = origin.netloc
        is_https = (
            scope["scheme"] in ("https", "wss")
            or headers.get("x-forwarded-proto", "").lower().startswith("https")
            or host.hostname == self._https_host
        )

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
                if is_https:
                    message["headers"] = [_secured(*header) for header in message["headers"]]
            await send(message)

        await self._app(scope, receive, send_with_headers)

    def _refusal(self, headers: MutableHeaders) -> str | None:
        try:
            host = urlsplit("//" + headers.get("host", ""))
            origin = urlsplit(headers["origin"]) if "origin" in headers else host
            usual_port = _USUAL_PORTS.get(origin.scheme)
            is_same_port = (host.port or usual_port) == (origin.port or usual_port)
        except ValueError:
            return _UNKNOWN_NAME
        if host.hostname not in self._hosts:
            return _UNKNOWN_NAME
        if origin.hostname == host.hostname:
            # Another port of the same name is another site.
            return None if is_same_port else _OTHER_SITE
        return None if origin.hostname in self._hosts - set(LOOPBACK_NAMES) else _OTHER_SITE


def _secured(name: bytes, value: bytes) -> tuple[bytes, bytes]:
    """Streamlit sees only the proxy's plain HTTP, and would let its cookies travel unencrypted."""
    needs_flag = name.lower() == b"set-cookie" and b"; secure" not in value.lower()
    return name, value + b"; Secure" if needs_flag else value


def _keep_house(stopping: Event, documents: list[str]) -> None:
    """Work that no page can be relied on to do, since none may be open."""
    home = Workspace()
    keep_one_ready(*documents)
    while not stopping.wait(_SECONDS_BETWEEN_ROUNDS):
        keep_one_ready(*documents)
        for workspace in (home, home.demo):
            with suppress(SabsError):
                workspace.let_go()


def run_server(
    host: str,
    port: int,
    names: Sequence[str],
    sign_in: dict[str, Any] | None,
    open_browser: bool,
    base_path: str = "",
) -> None:
    """Serve until interrupted, answering only to `names`."""
    public = urlsplit(sign_in["redirect_uri"] if sign_in else "")
    https_host = public.hostname if public.scheme == "https" else None
    stop_address_lookups()
    documents = list(filter(find_spec, (f"sabs_core.features.{folder}.document" for folder in FEATURES)))

    @asynccontextmanager
    async def lifespan(app: st.App) -> AsyncIterator[None]:
        url = f"http://{f'[{host}]' if ':' in host else host}:{st.get_option('server.port')}"
        url += f"/{base_path}" if base_path else ""
        print(in_words(msg("sabs is at {url}  (Ctrl+C stops it)", url=url)), file=sys.stderr, flush=True)
        if open_browser:
            Timer(0.5, webbrowser.open, [url]).start()
        stopping = Event()
        Thread(target=_keep_house, args=[stopping, documents], daemon=True).start()
        yield
        stopping.set()

    # The first visitor should not wait for SciPy and the rest to load.
    for module in ("sabs_core.ui.shell", "sabs_core.ui.document", *documents):
        import_module(module)
    # Streamlit collects garbage after every redraw, which need not walk through those libraries again.
    gc.freeze()
    # Streamlit takes the folder of the running script as the home of .streamlit/config.toml.
    sys.argv = [str(app_script())]
    app = st.App(
        app_script(),
        secrets={"auth": sign_in} if sign_in else None,
        lifespan=lifespan,
        middleware=[Middleware(HostGuard, hosts=names, https_host=https_host)],
    )
    app.run(
        config={
            "server.address": host,
            "server.port": port,
            "server.baseUrlPath": base_path,
            "server.allowedHosts": list(names),
            "server.headless": True,
            "logger.hideWelcomeMessage": True,
            "logger.level": "warning",
        }
    )
