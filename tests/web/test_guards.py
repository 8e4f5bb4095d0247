"""Sessions, rights, other sites, and what is open only from loopback."""

from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection

import pytest
import trio

from firmware.printer.base.clock import Clock
from firmware.web import routes, sessions
from tests.support.documents import numbered_pdf
from tests.support.rig import PASSWORD
from tests.web.support import ELSEWHERE

ADMIN_PAGES = ["/settings", "/users", "/users/add", "/policy", "/certificate", "/log", "/system"]
# Whatever is not listed here must refuse an ordinary user who is not at the machine.
OPEN_TO_USERS = {
    "/sign-in",
    "/sign-out",
    "/account/password",
    "/identify",
    "/print",
    "/print/test-page",
    "/jobs/1/pause",
}


def changing_routes():
    import firmware.web.site  # noqa: F401

    return [
        (route.method, route.path.replace("<number>", "1").replace("<word>", "pause"))
        for route in routes.ROUTES
        if route.method != "GET"
    ]


async def test_signing_in_needs_tls_and_sets_a_secure_cookie(rig, site):
    await rig.user("ann")
    plain, secure = site.guest(), site.guest(secure=True)

    assert (await plain.post("/sign-in", name="ann", password=PASSWORD)).status == 403
    form = await plain.get("/sign-in")
    assert "password" not in form.values("input", "name")
    assert f"{secure.origin}/sign-in?next=%2F" in form.values("a", "href")
    assert "wrong" in await secure.post("/sign-in", name="ann", password="no")

    answer = await secure.post("/sign-in", name=" ann ", password=PASSWORD, next="/account")
    assert answer.headers["location"] == "/account"
    cookie = answer.headers["set-cookie"]
    assert cookie.startswith("__Host-")
    assert {"Secure", "HttpOnly", "SameSite=Lax"} <= set(cookie.split("; "))
    assert (await secure.get("/account")).status == 200
    plain.cookies = secure.cookies
    assert (await plain.get("/account")).headers["location"] == "/sign-in?next=%2Faccount"


async def test_signing_in_never_leads_to_another_site(rig, site):
    await rig.user("ann")
    for target in ("//other.test", "/\\other.test", "https://other.test", "/\t/other.test"):
        answer = await site.guest(True).post("/sign-in", name="ann", password=PASSWORD, next=target)
        assert answer.headers["location"] == "/"


@pytest.mark.parametrize("event", ["sign-out", "password", "role", "removal"])
async def test_what_ends_a_session(rig, site, event):
    ann, accounts = await site.user("ann"), rig.device.accounts
    cookies = dict(ann.cookies)
    await {
        "sign-out": lambda: ann.do("/sign-out"),
        "password": lambda: accounts.change("ann", password="another one"),
        "role": lambda: accounts.change("ann", role="admin"),
        "removal": lambda: accounts.remove("ann"),
    }[event]()

    ann.cookies = cookies
    refused = await ann.upload("/print", ("file", "a.pdf", numbered_pdf()))
    assert "session has ended" in refused
    assert rig.printer.queue.find(1) is None
    assert (await ann.get("/account")).status == 303
    assert not ann.cookies


async def test_changing_ones_password_keeps_only_this_browser(site):
    here, there = await site.user("ann"), await site.signed_in("ann")
    change = {"current": PASSWORD, "new": "new one", "again": "new one"}
    assert "differ" in await here.post("/account/password", **change | {"again": "other"})
    assert "not your current" in await here.post("/account/password", **change | {"current": "x"})

    assert "is changed" in await here.do("/account/password", **change)
    assert (await there.get("/account")).status == 303
    await site.signed_in("ann", "new one")


async def test_sessions_expire_and_are_bounded(rig, monkeypatch):
    await rig.user("ann")
    await rig.user("bo")
    clock, now = Clock(), [0]
    clock.elapsed = lambda: now[0]
    held = sessions.Sessions(rig.device.accounts, clock)

    idle, busy = held.begin("ann"), held.begin("ann")
    for now[0] in range(0, sessions.LONGEST_SECONDS + 1, sessions.IDLE_SECONDS):
        assert held.user(busy).name == "ann"
        assert (held.user(idle) is None) == (now[0] > sessions.IDLE_SECONDS)
        held.keep_alive(busy)
    now[0] += 1
    assert held.user(busy) is None

    other = held.begin("bo")
    tokens = [held.begin("ann") for _ in range(50)]
    assert sum(held.user(token) is not None for token in tokens) == sessions.MAX_SESSIONS_EACH
    assert held.user(other)
    monkeypatch.setattr(sessions, "MAX_SESSIONS", sessions.MAX_SESSIONS_EACH + 1)
    held.begin("admin")
    assert held.user(other) is None


async def test_a_page_that_refreshes_itself_does_not_keep_its_session(rig, site):
    ann, clock = await site.user("ann"), rig.printer.clock
    clock._started -= sessions.IDLE_SECONDS * 0.75
    assert (await ann.get("/account", {"X-Platen-Refresh": "1"})).status == 200
    clock._started -= sessions.IDLE_SECONDS * 0.75
    assert (await ann.get("/account")).status == 303


async def test_no_change_can_come_from_another_site(rig, site):
    admin = await site.admin()
    senders = [
        {"Origin": "https://other.test"},
        {"Origin": "null"},
        {"Origin": admin.origin.replace("https", "http")},
        {"Origin": f"https://127.0.0.1:{rig.device.port + 1}"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": ""},
    ]
    for index, (method, path) in enumerate(changing_routes()):
        for headers in senders if path == "/printer/pause" else [senders[index % len(senders)]]:
            answer = await admin.request(method, path, headers=headers)
            assert (answer.status, "own page" in answer) == (403, True), (path, headers)
    assert not rig.printer.status.mode.paused


async def test_managing_needs_the_role(site):
    ann, olga = await site.user("ann"), await site.user("olga", "operator")
    for method, path in changing_routes():
        if path not in OPEN_TO_USERS:
            answer = await ann.request(method, path, headers={"Origin": ann.origin, **ELSEWHERE})
            assert answer.status == (404 if path in ("/update", "/devices/remove") else 403), path
    for path in (*ADMIN_PAGES, "/log.txt", "/panel", "/panel/screen.png"):
        assert (await olga.get(path, ELSEWHERE)).status == 403, path
    assert (await olga.post("/users/add", name="eve", role="admin")).status == 403
    assert (await olga.get("/trays")).status == 200


async def test_scripts_use_basic_over_tls(rig, site):
    await rig.user("olga", "operator")
    path = "/accounting/jobs.csv"
    assert (await site.script("olga").get(path)).status == 200
    with closing(HTTPConnection("127.0.0.1", rig.device.port)) as plain:
        plain.request("GET", path, headers=site.script("olga").headers)
        assert (await trio.to_thread.run_sync(plain.getresponse)).status == 426
    assert (await site.script("olga", "wrong").get(path)).status == 401
    assert (await site.script().get(path)).headers["www-authenticate"].startswith("Basic")
    assert (await site.script("olga").post("/printer/pause")).text == "Printing is paused."
    assert rig.printer.status.mode.paused


async def test_the_tray_and_its_controls_are_for_loopback_alone(rig, site):
    await rig.printed(await rig.guest.print())
    admin = await site.admin()
    paths = ["/tray", "/tray/1", "/tray/1.pdf", "/tray/1/1/small.png"]
    for path in paths:
        assert (await site.guest().get(path)).status == 200
        assert (await admin.get(path, ELSEWHERE)).status == 403
    assert (await admin.post("/fault", ELSEWHERE, fault="jam")).status == 403
    assert (await admin.post("/panel/card", ELSEWHERE, card="12")).status == 403
    assert not rig.printer.status.conditions

    home = await site.guest().get("/", ELSEWHERE)
    assert rig.device.accounts.initial_password.encode() not in home.body
    assert not {"/fault", "/panel/press", "/panel/card"} & set(home.values("form", "action"))
    assert not [source for source in home.values("img", "src") if not source.startswith("/static")]


async def test_a_peer_on_the_network_is_not_local(rig, site, monkeypatch):
    from firmware.http.connection import Connection

    made = Connection._request
    monkeypatch.setattr(Connection, "_request", lambda *a: replace(made(*a), is_loopback=False))
    guest = site.guest()
    assert (await guest.get("/tray")).status == 403
    assert (await guest.get("/panel")).status == 303
    assert "job-password" not in (await guest.get("/print")).values("input", "name")
    answer = await guest.upload("/print", ("file", "a.pdf", numbered_pdf()), job_password="1234")
    assert "over TLS" in answer


async def test_a_guest_owns_only_what_this_browser_sent(rig, site):
    held = {"job-hold-until": "indefinite"}
    theirs = await rig.claiming("anonymous").print(job=held, job_name="By IPP")
    first, second = site.guest(), site.guest()
    mine = await first.print(numbered_pdf(), "mine.pdf", job_hold_until="indefinite")
    second.cookies = dict.fromkeys(first.cookies, "anonymous")

    for job_id in (theirs, mine):
        assert (await second.post(f"/jobs/{job_id}/cancel")).status == 403
        assert (await second.get(f"/jobs/{job_id}")).status == 303
    for path in ("/", "/jobs", "/my-jobs"):
        page = await second.get(path)
        assert "By IPP" not in page
        assert "mine.pdf" not in page
    assert (await first.post(f"/jobs/{theirs}/cancel")).status == 403
    assert "mine.pdf" in await first.get("/my-jobs")
    await first.do(f"/jobs/{mine}/release")
    assert await rig.printed(mine) == [1]
