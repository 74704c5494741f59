"""Deciding, on every run of every page, who is looking."""

from dataclasses import dataclass
from typing import NoReturn
from urllib.parse import urlsplit

import streamlit as st

from sabs_core.access import AccessPolicy, access_file, behind_proxy, is_loopback, read_policy
from sabs_core.registry.journal import local_user
from sabs_core.registry.workspace import Workspace
from sabs_core.ui.messages import callout


@dataclass(frozen=True)
class User:
    name: str
    can_edit: bool
    hide_below: int
    """The operator's threshold for small counts. Only editors may lower it."""
    signed_in: bool = False


def current_user(workspace: Workspace) -> User:
    """The user, or else a refusal on screen and a stopped script."""
    path = access_file(workspace.folder)
    policy = read_policy(path) if path else AccessPolicy()
    if policy.sign_in:
        return _signed_in_user(policy)
    if behind_proxy():
        email = st.context.headers.get(policy.user_header)
        if not policy.editors and not policy.viewers:
            return User(email or "unnamed viewer", False, policy.hide_below)
        return _listed_user(policy, email, signed_in=False)
    host = urlsplit(f"//{st.context.headers.get('Host', 'localhost')}").hostname
    if not (is_loopback(st.get_option("server.address")) and is_loopback(host)):
        _refuse(
            "This server can be reached from other computers but has no sign-in, so it shows no data. "
            "Start it with 'sabs serve', which explains how to share it safely."
        )
    return User(local_user(), True, policy.hide_below)


def _signed_in_user(policy: AccessPolicy) -> User:
    if "is_logged_in" not in st.user:
        _refuse("Sign-in is set up but this server was started without it. Start it with 'sabs serve'.")
    if not st.user["is_logged_in"]:
        st.title("Sickness absence surveillance")
        callout("These pages hold health data. Sign in with your work account to see them.")
        st.button("Sign in", type="primary", on_click=st.login)
        st.stop()
    is_verified = st.user.get("email_verified") not in (False, "false")
    return _listed_user(policy, str(st.user.get("email") or "") if is_verified else None, signed_in=True)


def _listed_user(policy: AccessPolicy, email: str | None, signed_in: bool) -> User:
    role = policy.role_of(email)
    if role is None or email is None:
        if signed_in:
            st.button("Sign out", on_click=st.logout)
        who = email or "An account without a verified email address"
        _refuse(f"{who} is not on the list of people who may use this dashboard. Ask whoever runs it.")
    return User(email, role == "editor", policy.hide_below, signed_in)


def _refuse(reason: str) -> NoReturn:
    callout(reason, "error")
    st.stop()
