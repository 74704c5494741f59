"""Deciding who is looking: on every run of every page, and again wherever something happens without one."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn
from urllib.parse import urlsplit

import streamlit as st

from sabs_core.access import (
    AccessPolicy,
    NotAdmittedError,
    SessionEndedError,
    access_file,
    behind_proxy,
    is_loopback,
    not_listed,
    read_policy,
)
from sabs_core.errors import SabsError
from sabs_core.language import joined, message_of, msg, term
from sabs_core.registry.journal import local_user
from sabs_core.registry.workspace import Workspace
from sabs_core.ui.messages import callout, ui_text

_CONNECTED = "sabs-connected-at"
_UNNAMED = term("unnamed viewer")


@dataclass(frozen=True)
class Visit:
    """What a connection brought with it, kept because a download is made outside the connection's thread."""

    claims: Mapping[str, Any] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    began: float = 0
    is_local: bool = True


@dataclass(frozen=True)
class User:
    name: str
    can_edit: bool
    hide_below: int
    """The operator's threshold for small counts. Only editors may lower it."""
    signed_in: bool = False
    visit: Visit = field(default=Visit(), compare=False, repr=False)


def current_user(workspace: Workspace) -> User:
    """The user, or else a refusal on screen and a stopped script."""
    policy = _policy(workspace)
    host = urlsplit(f"//{st.context.headers.get('Host', 'localhost')}").hostname
    visit = Visit(
        dict(st.user),
        {name.lower(): value for name, value in st.context.headers.items()},
        st.session_state.setdefault(_CONNECTED, time.time()),
        is_loopback(st.get_option("server.address")) and is_loopback(host),
    )
    if policy.sign_in and "is_logged_in" not in visit.claims:
        _refuse(msg("Sign-in is set up but this server was started without it. Start it with 'sabs serve'."))
    if policy.sign_in and not visit.claims["is_logged_in"]:
        _ask_to_sign_in(msg("These pages hold health data."))
    try:
        return _admitted(policy, visit)
    except SessionEndedError as ended:
        if policy.sign_in:
            _ask_to_sign_in(message_of(ended))
        _refuse(joined([message_of(ended), msg("Reload the page to go on.")]))
    except NotAdmittedError as refusal:
        if policy.sign_in:
            st.button(ui_text("Sign out"), on_click=st.logout)
        _refuse(message_of(refusal))


def is_unchanged(workspace: Workspace, user: User) -> bool:
    """Whether the user would be admitted now just as they were. It needs no page."""
    try:
        return _admitted(_policy(workspace), user.visit) == user
    except SabsError:
        return False


def require_editor(workspace: Workspace, user: User) -> None:
    """Before a change made in a dialog, a fragment or a callback, which run without the page's own check."""
    if not (user.can_edit and is_unchanged(workspace, user)):
        raise NotAdmittedError("Your session has ended, or your access has changed. Reload the page.")


def _policy(workspace: Workspace) -> AccessPolicy:
    path = access_file(workspace.folder)
    return read_policy(path) if path else AccessPolicy()


def _admitted(policy: AccessPolicy, visit: Visit) -> User:
    if policy.sign_in:
        # The cookie outlives the provider's token by weeks, so the token's time of issue decides.
        policy.check_age(visit.claims.get("iat"), time.time())
        name, role = policy.admit(visit.claims)
        return User(name, role == "editor", policy.hide_below, True, visit)
    if behind_proxy():
        # The proxy sees a connection only as it opens.
        policy.check_age(visit.began, time.time())
        named = visit.headers.get(policy.user_header.lower())
        listed_as = policy.role_of(named) if policy.lists_anyone else "viewer"
        if listed_as is None:
            raise not_listed(named or msg("An account that the proxy did not name"))
        return User(named or _UNNAMED, listed_as == "editor", policy.hide_below, False, visit)
    if not visit.is_local:
        raise NotAdmittedError(
            "This server can be reached from other computers but has no sign-in, so it shows no data. "
            "Start it with 'sabs serve', which explains how to share it safely."
        )
    return User(local_user(), True, policy.hide_below, False, visit)


def _ask_to_sign_in(reason: str) -> NoReturn:
    st.title(ui_text("Sickness absence surveillance"))
    callout(joined([reason, msg("Sign in with your work account to see the data.")]))
    st.button(ui_text("Sign in"), type="primary", on_click=st.login)
    st.stop()


def _refuse(reason: str) -> NoReturn:
    callout(reason, "error")
    st.stop()
