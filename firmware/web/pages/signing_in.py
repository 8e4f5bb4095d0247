"""The pages for signing in and out, and for one's own account."""

from firmware.accounts.accounts import SignInError, ThrottledError
from firmware.http import certificate
from firmware.http.messages import HttpError, Response
from firmware.web import csrf
from firmware.web.context import RequestContext, redirect
from firmware.web.forms import bad, read_form
from firmware.web.routes import anyone, route, signed_in


@route("GET", "/sign-in", anyone)
async def sign_in_page(context: RequestContext) -> Response:
    following = csrf.own_path(context.query.get("next", "/"))
    if context.user.authenticated:
        return redirect(following)
    if context.request.secure:
        return context.page("sign-in", following=following)
    address = f"https://{context.request.authority}{context.link('/sign-in', next=following)}"
    identity = context.parts.certificates.identity
    if not identity.self_made:
        return redirect(address)
    # The browser is about to warn, and people should hear why from us first.
    fingerprint = certificate.describe(identity).fingerprint
    return context.page("go-secure", address=address, fingerprint=fingerprint)


@route("POST", "/sign-in", anyone)
async def sign_in(context: RequestContext) -> Response:
    if not context.request.secure:
        raise HttpError(403, "Signing in needs TLS. Use https.")
    form = await read_form(context.request)
    user = await context.parts.accounts.sign_in(
        form["name"], form.exact("password"), context.request.peer
    )
    context.begin_session(user.name)
    return context.done(then=csrf.own_path(form["next"]))


@route("POST", "/sign-out", anyone)
async def sign_out(context: RequestContext) -> Response:
    context.end_session()
    return context.done("You are signed out.", then="/sign-in" if context.parts.fleet else "/")


@route("GET", "/account", signed_in)
async def account_page(context: RequestContext) -> Response:
    printer, user = context.printer, context.user
    return context.page(
        "account",
        account=context.parts.accounts.get(user.name),
        limits=printer.policy.limits(user),
        printed=printer.accounting.this_month(user),
    )


@route("POST", "/account/password", signed_in)
async def change_password(context: RequestContext) -> Response:
    form, accounts, name = (
        await read_form(context.request),
        context.parts.accounts,
        context.user.name,
    )
    if form.exact("new") != form.exact("again"):
        raise bad("The two new passwords differ.")
    await confirm_password(context, form.exact("current"))
    await accounts.change(name, password=form.exact("new"))
    if context.session:
        context.begin_session(name)
    return context.done("Your password is changed. Any other browser is signed out.", "/account")


async def confirm_password(context: RequestContext, password: str) -> None:
    """Raises HttpError unless this is the signed-in user's password.

    It guards what someone who finds a browser signed in must not be able to do.
    """
    try:
        await context.parts.accounts.sign_in(context.user.name, password, context.request.peer)
    except ThrottledError:
        raise
    except SignInError:
        raise HttpError(403, "That is not your current password.") from None
