"""Signing in and out, and one's own account."""

from firmware.accounts.accounts import SignInError, ThrottledError
from firmware.http import certificate
from firmware.http.messages import HttpError, Response
from firmware.web import browsers
from firmware.web.forms import bad, read_form
from firmware.web.routes import anyone, route, signed_in
from firmware.web.visit import Visit, redirect


@route("GET", "/sign-in", anyone)
async def sign_in_page(visit: Visit) -> Response:
    following = browsers.own_path(visit.query.get("next", "/"))
    if visit.user.authenticated:
        return redirect(following)
    if visit.request.secure:
        return visit.page("sign-in", following=following)
    address = f"https://{visit.request.authority}{visit.link('/sign-in', next=following)}"
    identity = visit.parts.certificates.identity
    if not identity.self_made:
        return redirect(address)
    # The browser is about to warn, and people should hear why from us first.
    fingerprint = certificate.describe(identity).fingerprint
    return visit.page("go-secure", address=address, fingerprint=fingerprint)


@route("POST", "/sign-in", anyone)
async def sign_in(visit: Visit) -> Response:
    if not visit.request.secure:
        raise HttpError(403, "Signing in needs TLS. Use https.")
    form = await read_form(visit.request)
    user = await visit.parts.accounts.sign_in(
        form["name"], form.exact("password"), visit.request.peer
    )
    visit.begin_session(user.name)
    return visit.done(then=browsers.own_path(form["next"]))


@route("POST", "/sign-out", anyone)
async def sign_out(visit: Visit) -> Response:
    visit.end_session()
    return visit.done("You are signed out.", then="/sign-in" if visit.parts.fleet else "/")


@route("GET", "/account", signed_in)
async def account_page(visit: Visit) -> Response:
    printer, user = visit.printer, visit.user
    return visit.page(
        "account",
        account=visit.parts.accounts.get(user.name),
        limits=printer.policy.limits(user),
        printed=printer.accounting.this_month(user),
    )


@route("POST", "/account/password", signed_in)
async def change_password(visit: Visit) -> Response:
    form, accounts, name = await read_form(visit.request), visit.parts.accounts, visit.user.name
    if form.exact("new") != form.exact("again"):
        raise bad("The two new passwords differ.")
    await confirm_password(visit, form.exact("current"))
    await accounts.change(name, password=form.exact("new"))
    if visit.session:
        visit.begin_session(name)
    return visit.done("Your password is changed. Any other browser is signed out.", "/account")


async def confirm_password(visit: Visit, password: str) -> None:
    """For what someone who finds a browser signed in must not be able to do."""
    try:
        await visit.parts.accounts.sign_in(visit.user.name, password, visit.request.peer)
    except ThrottledError:
        raise
    except SignInError:
        raise HttpError(403, "That is not your current password.") from None
