"""The pages for managing users and their badges."""

from firmware.accounts import spreadsheet
from firmware.http.messages import HttpError, Response
from firmware.printer.base.user import Role
from firmware.web.context import RequestContext
from firmware.web.fields import choices
from firmware.web.forms import MAX_FORM, Form, bad, read_form
from firmware.web.labels import counted
from firmware.web.paging import page_of
from firmware.web.routes import administrators, route

_ROLES = choices("role", (role.value for role in Role if role is not Role.GUEST))
_ENCODINGS = {
    "utf-8": "Unicode",
    "cp1252": "Western European (Windows)",
    "cp1250": "Central European (Windows)",
    "cp1251": "Cyrillic (Windows)",
    "cp932": "Japanese (Windows)",
    "gb18030": "Chinese, simplified",
    "mac-roman": "Western European (Mac)",
}


@route("GET", "/users", administrators)
async def users(context: RequestContext) -> Response:
    sought = context.query.get("find", "").strip()
    accounts = context.parts.accounts
    holder = accounts.find_card(sought)
    found = (
        account
        for account in accounts.all()
        if any(sought.casefold() in each.casefold() for each in (account.name, *account.groups))
        or (holder and holder.name == account.name)
    )
    page = await page_of(found, context.query.get("page"))
    return context.page("users", page=page, sought=sought, encodings=list(_ENCODINGS.items()))


@route("GET", "/users/add", administrators)
async def add_page(context: RequestContext) -> Response:
    return context.page("user", account=None, roles=_ROLES)


@route("GET", "/users/edit", administrators)
async def edit_page(context: RequestContext) -> Response:
    if (account := context.parts.accounts.get(context.query.get("name", ""))) is None:
        raise HttpError(404, "There is no such user.")
    return context.page("user", account=account, roles=_ROLES)


@route("POST", "/users/add", administrators)
async def add(context: RequestContext) -> Response:
    form = await read_form(context.request)
    await context.parts.accounts.add(
        form["name"],
        form.exact("password") or None,
        form["role"] or Role.USER,
        form.several("groups"),
        form.several("cards"),
    )
    return _changed(context, f"{form['name']} is added.")


@route("POST", "/users/edit", administrators)
async def edit(context: RequestContext) -> Response:
    form = await read_form(context.request)
    await context.parts.accounts.change(
        form["name"],
        password=form.exact("password") or None,
        role=form["role"] or None,
        groups=_groups(context, form),
        cards=form.several("cards") if "cards" in form else None,
    )
    return _changed(context, f"{form['name']} is saved.")


def _groups(context: RequestContext, form: Form) -> list[str] | None:
    """The groups in the form, or None if they were left alone.

    A group made elsewhere may have a comma in its name.
    """
    account = context.parts.accounts.get(form["name"])
    if "groups" not in form or (account and form["groups"] == ", ".join(sorted(account.groups))):
        return None
    return form.several("groups")


@route("POST", "/users/remove", administrators)
async def remove(context: RequestContext) -> Response:
    form = await read_form(context.request)
    await context.parts.accounts.remove(form["name"])
    return _changed(context, f"{form['name']} is removed.")


@route("POST", "/users/import", administrators)
async def import_users(context: RequestContext) -> Response:
    form = await read_form(context.request, spreadsheet.MAX_SIZE + MAX_FORM)
    encoding = form["encoding"] or "utf-8"
    if not form.files.get("file"):
        raise bad("Choose a CSV file that has users in it.")
    if encoding not in _ENCODINGS:
        raise bad(f"The encoding must be one of {', '.join(_ENCODINGS)}.")
    result = await spreadsheet.import_csv(context.parts.accounts, form.files["file"], encoding)
    message = f"{counted(result.added, 'user')} added, and {result.updated:,} updated."
    if result.ignored_columns:
        message += f" Columns left out: {', '.join(result.ignored_columns)[:300]}."
    return _changed(context, message)


def _changed(context: RequestContext, message: str) -> Response:
    context.site.sessions.end_outdated()
    return context.done(message, then="/users")
