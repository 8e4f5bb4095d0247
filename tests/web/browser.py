"""Debian's Chromium, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.tools import tool

PATIENCE = 60_000  # milliseconds
DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 740}
_OFFLINE = [
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    path = tool("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


def new_page(browser, port, secure=False, **options):
    """In a browser profile of its own, which accepts the printer's self-made certificate."""
    options = {"viewport": DESKTOP, "locale": "en-GB", **options}
    address = f"{'https' if secure else 'http'}://localhost:{port}"
    context = browser.new_context(base_url=address, ignore_https_errors=True, **options)
    context.set_default_timeout(PATIENCE)
    return context.new_page()


def sign_in(page, name, password, path="/"):
    page.goto(f"/sign-in?next={path}")
    page.get_by_label("Name", exact=True).fill(name)
    page.get_by_label("Password", exact=True).fill(password)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url(path)
