"""Who may see what: the operator's access file, and the roles it gives."""

import ipaddress
import math
import os
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit

from sabs_core.errors import InputError, SabsError
from sabs_core.language import listed, message_of, msg

Role = Literal["editor", "viewer"]

ACCESS_VARIABLE = "SABS_ACCESS"
PROXY_VARIABLE = "SABS_BEHIND_PROXY"
ACCESS_FILE = "access.toml"

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")

_SIGN_IN_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
_LISTS = ("editors", "viewers", "editor_groups", "viewer_groups")
_NAMES = ("user_header", "user_claim", "groups_claim")
# A provider assigns these itself, whatever it makes of the account's address.
_ASSIGNED_CLAIMS = ("oid", "sub")
_ANY_TENANT = {"common", "organizations", "consumers"}


class NotAdmittedError(SabsError):
    """The visitor is not one of those who may see the data."""


class SessionEndedError(NotAdmittedError):
    """The visitor must sign in again."""


@dataclass(frozen=True)
class AccessPolicy:
    editors: tuple[str, ...] = ()
    viewers: tuple[str, ...] = ()
    hide_below: int = 5
    user_header: str = "X-Forwarded-Email"
    sign_in: dict[str, Any] | None = None
    """Streamlit's OpenID Connect settings."""
    editor_groups: tuple[str, ...] = ()
    viewer_groups: tuple[str, ...] = ()
    user_claim: str = "email"
    groups_claim: str = "groups"
    session_hours: float = 10

    @property
    def lists_anyone(self) -> bool:
        return any(getattr(self, name) for name in _LISTS)

    def role_of(self, name: str | None, groups: Collection[str] = ()) -> Role | None:
        """An entry is an address or an id, or `*@example.org` for a whole domain."""
        name = (name or "").strip().lower()
        names = {name, "*@" + name.partition("@")[2]} if name.count("@") == 1 else {name}
        member_of = {group.strip().lower() for group in groups}
        if names.intersection(self.editors) or member_of.intersection(self.editor_groups):
            return "editor"
        if names.intersection(self.viewers) or member_of.intersection(self.viewer_groups):
            return "viewer"
        return None

    def admit(self, claims: Mapping[str, Any]) -> tuple[str, Role]:
        """The name and role of whoever the provider made these claims about."""
        verdicts = {str(claims.get(claim)).lower() for claim in ("email_verified", "xms_edov")}
        if verdicts & {"false", "0"} and self.user_claim not in _ASSIGNED_CLAIMS:
            raise not_listed(msg("An account without a verified email address"))
        name, groups = str(claims.get(self.user_claim) or ""), claims.get(self.groups_claim) or []
        role = self.role_of(name, list(map(str, groups if isinstance(groups, list) else [groups])))
        # An id means nothing to a reader of the audit log.
        known_as = [name, "" if "@" in name else claims.get("preferred_username")]
        shown = ", ".join(dict.fromkeys(str(part) for part in known_as if part))
        if role is None:
            raise not_listed(
                shown if name else msg("An account without the claim '{claim}'", claim=self.user_claim)
            )
        return shown or str(claims.get("sub")), role

    def check_age(self, began: object, now: float) -> None:
        """Times are in seconds since 1970. A session whose start is not known has ended."""
        if not (isinstance(began, int | float) and now - began < 3600 * self.session_hours):
            raise SessionEndedError("Your session has ended, as it does after a set time.")


def not_listed(who: str) -> NotAdmittedError:
    return NotAdmittedError(
        "{who} is not on the list of people who may use this dashboard. Ask whoever runs it.", who=who
    )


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


def read_policy(path: Path, *, to_serve: bool = False) -> AccessPolicy:
    """Raises InputError for a faulty file. `to_serve` also checks what a server reads as it starts."""
    try:
        policy = _parsed(tomllib.loads(path.read_text(encoding="utf-8-sig")))
        if to_serve and policy.sign_in:
            _check_sign_in(policy.sign_in)
        return policy
    except (OSError, ValueError) as error:
        raise InputError(
            "The access file {name} cannot be used. {reason} See docs/deployment.md for an example.",
            name=path.name,
            reason=message_of(error)
            if isinstance(error, InputError)
            else f"{getattr(error, 'strerror', error)}.",
        ) from error


def _parsed(document: dict[str, Any]) -> AccessPolicy:
    access, sign_in = document.get("access", {}), document.get("auth")
    if not isinstance(access, dict) or not isinstance(sign_in, dict | None):
        raise InputError("It must have [access] and [auth] as sections.")
    if unknown := set(access) - ({setting.name for setting in fields(AccessPolicy)} - {"sign_in"}):
        raise InputError("It has settings that sabs does not know: {names}.", names=listed(sorted(unknown)))
    given = AccessPolicy(**access, sign_in=sign_in)
    for name in _LISTS:
        entries = access.get(name, [])
        is_list = isinstance(entries, list) and all(isinstance(e, str) and e.strip() for e in entries)
        are_addresses = given.user_claim == "email" and name in ("editors", "viewers")
        if are_addresses and not (is_list and all("@" in entry for entry in entries)):
            raise InputError("It must give {name} as a list of email addresses.", name=name)
        if not is_list:
            raise InputError("It must give {name} as a list of names or ids.", name=name)
        access[name] = tuple(entry.strip().lower() for entry in entries)
    for name in access.keys() & _NAMES:
        if not (isinstance(access[name], str) and access[name]):
            raise InputError("It must give {name} as a name in quotes.", name=name)
    if type(given.hide_below) is not int or not 1 <= given.hide_below <= 100:
        raise InputError("It must give hide_below as a whole number from 1 to 100.")
    if type(given.session_hours) not in (int, float) or not 0 < given.session_hours < math.inf:
        raise InputError("It must give session_hours as a number above 0.")
    if sign_in is not None:
        if missing := [k for k in _SIGN_IN_KEYS if not (sign_in.get(k) and isinstance(sign_in[k], str))]:
            raise InputError("It lacks {names} under [auth].", names=listed(missing))
        if not given.lists_anyone:
            raise InputError("It lists no editors and no viewers under [access], so nobody could get in.")
    return AccessPolicy(**access, sign_in=sign_in)


def _check_sign_in(sign_in: Mapping[str, Any]) -> None:
    # Whoever guesses the secret can be anyone.
    if len(secret := sign_in["cookie_secret"]) < 32 or len(set(secret)) < 10:
        raise InputError(
            "It has a cookie_secret that could be guessed. Use 32 or more random characters, such as those "
            'from: python -c "import secrets; print(secrets.token_hex(32))".'
        )
    provider = urlsplit(sign_in["server_metadata_url"])
    if provider.hostname == "login.microsoftonline.com" and _ANY_TENANT & {*provider.path.lower().split("/")}:
        raise InputError("It names no tenant. Put your own tenant's id in server_metadata_url.")
    if not urlsplit(sign_in["redirect_uri"]).path.endswith("/oauth2callback"):
        raise InputError("It must have a redirect_uri that ends in /oauth2callback.")
