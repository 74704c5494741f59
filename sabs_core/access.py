"""Who may see what: the operator's access file, and the roles it gives."""

import ipaddress
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sabs_core.errors import InputError

Role = Literal["editor", "viewer"]

ACCESS_VARIABLE = "SABS_ACCESS"
PROXY_VARIABLE = "SABS_BEHIND_PROXY"
ACCESS_FILE = "access.toml"

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")

_SIGN_IN_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")


@dataclass(frozen=True)
class AccessPolicy:
    editors: tuple[str, ...] = ()
    viewers: tuple[str, ...] = ()
    hide_below: int = 5
    user_header: str = "X-Forwarded-Email"
    sign_in: dict[str, Any] | None = None
    """Streamlit's OpenID Connect settings."""

    def role_of(self, email: str | None) -> Role | None:
        """An entry is an address, or `*@example.org` for a whole domain."""
        address = (email or "").strip().lower()
        if address.count("@") != 1:
            return None
        names = {address, "*@" + address.partition("@")[2]}
        if names.intersection(self.editors):
            return "editor"
        return "viewer" if names.intersection(self.viewers) else None


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def behind_proxy() -> bool:
    return os.environ.get(PROXY_VARIABLE) == "1"


def access_file(workspace_folder: Path) -> Path | None:
    """The file named by SABS_ACCESS, which must then exist, or else the workspace's own if it has one."""
    if named := os.environ.get(ACCESS_VARIABLE):
        return Path(named)
    return workspace_folder / ACCESS_FILE if (workspace_folder / ACCESS_FILE).exists() else None


def read_policy(path: Path) -> AccessPolicy:
    def refuse(problem: str) -> InputError:
        return InputError(f"The access file {path.name} {problem}. See docs/deployment.md for an example.")

    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise refuse(f"cannot be read ({getattr(error, 'strerror', None) or error})") from error
    access, sign_in = document.get("access", {}), document.get("auth")
    if not isinstance(access, dict) or not isinstance(sign_in, dict | None):
        raise refuse("must have [access] and [auth] as sections")
    if unknown := set(access) - {"editors", "viewers", "hide_below", "user_header"}:
        raise refuse(f"has settings that sabs does not know: {', '.join(sorted(unknown))}")
    people = {role: access.get(role, []) for role in ("editors", "viewers")}
    for role, entries in people.items():
        if not isinstance(entries, list) or not all(isinstance(e, str) and "@" in e for e in entries):
            raise refuse(f"must give {role} as a list of email addresses")
    hide_below = access.get("hide_below", AccessPolicy.hide_below)
    if type(hide_below) is not int or not 1 <= hide_below <= 100:
        raise refuse("must give hide_below as a whole number from 1 to 100")
    if sign_in is not None:
        if missing := [key for key in _SIGN_IN_KEYS if not sign_in.get(key)]:
            raise refuse(f"lacks {', '.join(missing)} under [auth]")
        if not any(people.values()):
            raise refuse("lists no editors and no viewers under [access], so nobody could get in")
    editors, viewers = (tuple(entry.strip().lower() for entry in entries) for entries in people.values())
    header = str(access.get("user_header", AccessPolicy.user_header))
    return AccessPolicy(editors, viewers, hide_below, header, sign_in)
