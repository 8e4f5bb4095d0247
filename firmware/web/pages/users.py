"""Users and their badges."""

from firmware.accounts import spreadsheet
from firmware.http.messages import HttpError, Response
from firmware.printer.user import Role
from firmware.web.fields import choices
from firmware.web.forms import MAX_FORM, Form, bad, read_form
from firmware.web.paging import page_of
from firmware.web.routes import administrators, route
from firmware.web.visit import Visit
from firmware.web.words import counted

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
async def users(visit: Visit) -> Response:
    sought = visit.query.get("find", "").strip()
    accounts = visit.parts.accounts
    holder = accounts.find_card(sought)
    found = (
        account
        for account in accounts.all()
        if any(sought.casefold() in each.casefold() for each in (account.name, *account.groups))
        or (holder and holder.name == account.name)
    )
    page = await page_of(found, visit.query.get("page"))
    return visit.page("users", page=page, sought=sought, encodings=list(_ENCODINGS.items()))


@route("GET", "/users/add", administrators)
async def add_page(visit: Visit) -> Response:
    return visit.page("user", account=None, roles=_ROLES)


@route("GET", "/users/edit", administrators)
async def edit_page(visit: Visit) -> Response:
    if (account := visit.parts.accounts.get(visit.query.get("name", ""))) is None:
        raise HttpError(404, "There is no such user.")
    return visit.page("user", account=account, roles=_ROLES)


@route("POST", "/users/add", administrators)
async def add(visit: Visit) -> Response:
    form = await read_form(visit.request)
    await visit.parts.accounts.add(
        form["name"],
        form.exact("password") or None,
        form["role"] or Role.USER,
        form.several("groups"),
        form.several("cards"),
    )
    return _changed(visit, f"{form['name']} is added.")


@route("POST", "/users/edit", administrators)
async def edit(visit: Visit) -> Response:
    form = await read_form(visit.request)
    await visit.parts.accounts.change(
        form["name"],
        password=form.exact("password") or None,
        role=form["role"] or None,
        groups=_groups(visit, form),
        cards=form.several("cards") if "cards" in form else None,
    )
    return _changed(visit, f"{form['name']} is saved.")


def _groups(visit: Visit, form: Form) -> list[str] | None:
    """None if they were left alone: a group made elsewhere may have a comma in its name."""
    account = visit.parts.accounts.get(form["name"])
    if "groups" not in form or (account and form["groups"] == ", ".join(sorted(account.groups))):
        return None
    return form.several("groups")


@route("POST", "/users/remove", administrators)
async def remove(visit: Visit) -> Response:
    form = await read_form(visit.request)
    await visit.parts.accounts.remove(form["name"])
    return _changed(visit, f"{form['name']} is removed.")


@route("POST", "/users/import", administrators)
async def import_users(visit: Visit) -> Response:
    form = await read_form(visit.request, spreadsheet.MAX_SIZE + MAX_FORM)
    encoding = form["encoding"] or "utf-8"
    if not form.files.get("file"):
        raise bad("Choose a CSV file that has users in it.")
    if encoding not in _ENCODINGS:
        raise bad(f"The encoding must be one of {', '.join(_ENCODINGS)}.")
    result = await spreadsheet.import_csv(visit.parts.accounts, form.files["file"], encoding)
    message = f"{counted(result.added, 'user')} added, and {result.updated:,} updated."
    if result.ignored_columns:
        message += f" Columns left out: {', '.join(result.ignored_columns)[:300]}."
    return _changed(visit, message)


def _changed(visit: Visit, message: str) -> Response:
    visit.site.sessions.end_outdated()
    return visit.done(message, then="/users")
