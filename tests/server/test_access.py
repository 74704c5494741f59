"""The access file's rules, without a server."""

import asyncio
import re
import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.responses import Response

from sabs_core.access import AccessPolicy, NotAdmittedError, SessionEndedError, read_policy
from sabs_core.errors import InputError
from sabs_core.ui.server import HostGuard
from tests.support.browser import CHECKOUT

(EXAMPLE,) = re.findall(r"```toml\n(.*?)```", (CHECKOUT / "docs/deployment.md").read_text("utf-8"), re.DOTALL)
WITH_SECRET = re.sub(r'cookie_secret = ".*?"', f'cookie_secret = "{secrets.token_hex(32)}"', EXAMPLE)

BY_ADDRESS = AccessPolicy(editors=("chief@example.org",), viewers=("*@example.org",))
BY_ID = AccessPolicy(editors=("0a1b",), viewer_groups=("reader",), user_claim="oid", groups_claim="roles")


@pytest.mark.parametrize(
    ("policy", "claims", "admitted"),
    [
        (BY_ADDRESS, {"email": "chief@example.org", "xms_edov": True}, ("chief@example.org", "editor")),
        (BY_ADDRESS, {"email": "chief@example.org", "xms_edov": False}, None),
        (BY_ADDRESS, {"email": "chief@example.org", "xms_edov": "0"}, None),
        (BY_ADDRESS, {"email": "chief@example.org", "email_verified": "False"}, None),
        (BY_ADDRESS, {"preferred_username": "chief@example.org"}, None),
        (BY_ID, {"oid": "0A1B", "preferred_username": "a@example.org"}, ("0A1B, a@example.org", "editor")),
        (BY_ID, {"oid": "ffff", "email": "0a1b", "preferred_username": "0a1b"}, None),
        (BY_ID, {"oid": "ffff", "roles": ["other", "Reader"]}, ("ffff", "viewer")),
        (BY_ID, {"oid": "ffff", "roles": "reader"}, ("ffff", "viewer")),
        (BY_ID, {"oid": "ffff", "roles": "proofreader", "groups": ["reader"]}, None),
    ],
)
def test_the_chosen_claims_decide(policy, claims, admitted):
    if admitted:
        assert policy.admit(claims) == admitted
    else:
        with pytest.raises(NotAdmittedError, match="not on the list"):
            policy.admit(claims)


@pytest.mark.parametrize("began", [-10 * 3600, None, "0"])
def test_a_session_lasts_a_working_day(began):
    AccessPolicy().check_age(-9 * 3600, now=0)
    with pytest.raises(SessionEndedError):
        AccessPolicy().check_age(began, now=0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[access", "cannot be used"),
        ('[access]\neditor = ["a@example.org"]', "does not know: editor"),
        ('[access]\neditors = "a@example.org"', "list of email addresses"),
        ("[access]\nhide_below = 0", "hide_below"),
        ("[access]\nsession_hours = 0", "session_hours"),
        ('[access]\nviewer_groups = [""]', "viewer_groups"),
        ('[auth]\nclient_id = "x"', "lacks redirect_uri"),
    ],
)
def test_a_faulty_access_file_is_refused(tmp_path, text, words):
    (tmp_path / "access.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_policy(tmp_path / "access.toml")


def test_a_domain_entry_matches_that_domain_alone(tmp_path):
    (tmp_path / "access.toml").write_text(
        '[access]\neditors = ["Chief@example.org"]\nviewers = ["*@example.org"]'
    )
    role_of = read_policy(tmp_path / "access.toml").role_of
    assert [role_of("chief@EXAMPLE.org"), role_of("other@example.org")] == ["editor", "viewer"]
    assert {role_of(e) for e in (None, "", "a@notexample.org", "a@example.org.test", "a@b@example.org")} == {
        None
    }


@pytest.fixture
def serve(workspace, run_cli, monkeypatch):
    """What the server would have been started with. Nothing listens."""
    started = []
    monkeypatch.setattr("sabs_core.cli.serve._first_free_port", lambda *_: 8501)
    monkeypatch.setattr("sabs_core.ui.server.run_server", lambda *arguments: started.append(arguments))
    monkeypatch.setattr("os.environ", {})

    def run(access, *flags):
        workspace.prepare()
        (workspace.folder / "access.toml").write_text(access)
        outcome = run_cli("serve", "--workspace", workspace.folder, *flags)
        return started[0] if outcome.exit_code == 0 else outcome.stderr

    return run


@pytest.mark.parametrize(
    ("access", "flags", "words"),
    [
        (EXAMPLE, (), "could be guessed"),
        (re.sub(r'cookie_secret = ".*?"', f'cookie_secret = "{"ab" * 30}"', EXAMPLE), (), "could be guessed"),
        (WITH_SECRET.replace("login.example.org", "login.microsoftonline.com/common/v2.0"), (), "tenant"),
        (WITH_SECRET, ("--base-path", "/sabs"), "Make them agree"),
        ("", ("--base-path", "/a b"), "Cannot serve under"),
    ],
    ids=["the example secret", "a repeated secret", "any tenant", "two paths", "no path"],
)
def test_a_server_does_not_start_on_unsafe_settings(serve, access, flags, words):
    assert words in serve(access, *flags)


def test_a_public_name_may_be_given_with_its_port_and_a_path(serve):
    flags = ("--behind-proxy", "--public-host", "Sabs.example.org:443", "--base-path", "/sabs/")
    _, _, names, _, _, base_path = serve("", *flags)
    assert "sabs.example.org" in names and base_path == "sabs"


def test_cookies_for_an_https_redirect_uri_are_secure_though_the_proxy_says_nothing():
    response, sent = Response(), []
    response.set_cookie("_streamlit_user", "x")

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "scheme": "http", "headers": [(b"host", b"sabs.example.org:443")]}
    guarded = HostGuard(response, ["sabs.example.org"], https_host="sabs.example.org")(scope, None, send)
    with ThreadPoolExecutor() as elsewhere:  # A browser test may have left a loop running in this thread.
        elsewhere.submit(asyncio.run, guarded).result()
    assert dict(sent[0]["headers"])[b"set-cookie"].endswith(b"; Secure")
