"""`sabs serve`."""

import ipaddress
import os
import re
import socket
from contextlib import suppress
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

from sabs_core import access
from sabs_core.cli.common import WorkspaceOption
from sabs_core.errors import InputError
from sabs_core.registry.workspace import Workspace

_DEFAULT_PORT = 8501
_EVERY_ADDRESS = ("0.0.0.0", "::")


def serve(
    workspace: WorkspaceOption = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: 8501, or the next free.")
    ] = None,
    public_host: Annotated[
        list[str] | None, typer.Option(help="A name by which people reach the server. Repeat for several.")
    ] = None,
    behind_proxy: Annotated[
        bool,
        typer.Option("--behind-proxy", help="A proxy that signs people in is the only way to this server."),
    ] = False,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in the browser.")] = True,
    base_path: Annotated[
        str | None, typer.Option(help="Serve under this path, such as /sabs. Default: that of redirect_uri.")
    ] = None,
) -> None:
    """Open the dashboard."""
    home = Workspace(workspace)
    home.prepare()
    path = access.access_file(home.folder)
    sign_in = access.read_policy(path, to_serve=True).sign_in if path else None
    public_host = [_host_name(name) for name in public_host or ()]
    base = _base_path(base_path, sign_in["redirect_uri"] if sign_in else None)
    is_shared = not access.is_loopback(host) or not all(map(access.is_loopback, public_host))
    if is_shared and not (sign_in or behind_proxy):
        raise InputError(
            "That would let other computers see personal health data without signing in. Either set up "
            "sign-in and an allow-list in {path}, or pass --behind-proxy if an authenticating proxy stands "
            "in front. See docs/deployment.md.",
            path=home.folder / access.ACCESS_FILE,
        )
    names = {*access.LOOPBACK_NAMES, host, *public_host} - set(_EVERY_ADDRESS)
    if sign_in:
        names.add(urlsplit(sign_in["redirect_uri"]).hostname or host)
    elif host in _EVERY_ADDRESS and not public_host:
        raise InputError("Say by which name people reach the server, as in --public-host sabs.example.org.")
    free_port = _first_free_port(host, [port] if port else list(range(_DEFAULT_PORT, _DEFAULT_PORT + 20)))

    os.environ["SABS_WORKSPACE"] = str(home.folder)
    os.environ[access.PROXY_VARIABLE] = "1" if behind_proxy else "0"
    if path:
        # Named outright, so that losing the file locks the door rather than opening it.
        os.environ[access.ACCESS_VARIABLE] = str(path.resolve())

    from sabs_core.ui.server import run_server

    is_personal = not (is_shared or sign_in or behind_proxy)
    run_server(host, free_port, sorted(names), sign_in, browser and is_personal, base)


def _host_name(given: str) -> str:
    """Of `name`, `name:443` or `https://name/`."""
    with suppress(ValueError):
        return str(ipaddress.ip_address(given))
    try:
        return urlsplit(f"//{given.split('//')[-1]}").hostname or given
    except ValueError:
        raise InputError(
            "--public-host '{name}' is not a name such as sabs.example.org.", name=given
        ) from None


def _base_path(given: str | None, redirect_uri: str | None) -> str:
    """Without slashes at its ends."""
    returned_to = urlsplit(redirect_uri or "").path.removesuffix("/oauth2callback").strip("/")
    base = returned_to if given is None else given.strip("/")
    if not re.fullmatch(r"([\w-]+(/[\w-]+)*)?", base, re.ASCII):
        raise InputError("Cannot serve under '{path}'. Use letters, digits and hyphens: /sabs.", path=base)
    if redirect_uri and base != returned_to:
        raise InputError(
            "--base-path is /{base}, but redirect_uri brings people back to /{other}. Make them agree.",
            base=base,
            other=returned_to,
        )
    return base


def _first_free_port(host: str, ports: list[int]) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        try:
            with socket.create_server((host, port), family=family):
                return port
        except OSError as error:
            failure: dict[str, Any] = {"host": host, "port": ports[0], "reason": error.strerror}
    raise InputError("Cannot listen on {host}, port {port}: {reason}. Change --host or --port.", **failure)
