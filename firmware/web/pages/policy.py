"""The pages for the print policy: a list of rules, and a form for one."""

from firmware.accounts.names import same_form
from firmware.http.messages import Response
from firmware.printer.administration.policy import EVERYONE, GUESTS
from firmware.printer.tickets.limits import PolicyLimits
from firmware.web import labels
from firmware.web.context import RequestContext
from firmware.web.fields import choices
from firmware.web.forms import bad, read_form
from firmware.web.routes import administrators, route


def _title(subject: str) -> str:
    kind, _, name = subject.partition(":")
    return {"group": f"The group {name}", "user": name}.get(kind) or subject.capitalize()


@route("GET", "/policy", administrators)
async def rules(context: RequestContext) -> Response:
    """Lists the rules, in the order in which they are consulted."""
    kinds = ["user", "group", GUESTS, EVERYONE]
    listed = sorted(
        context.printer.policy.rules.items(),
        key=lambda rule: (kinds.index(rule[0].partition(":")[0]), rule[0].casefold()),
    )
    return context.page("policy", rules=[(each, _title(each), limits) for each, limits in listed])


@route("GET", "/policy/rule", administrators)
async def rule_page(context: RequestContext) -> Response:
    printer, subject = context.printer, context.query.get("subject", "")
    limits = printer.policy.rules.get(subject)
    return context.page(
        "rule",
        subject=subject if limits else "",
        whose=_title(subject),
        limits=limits or PolicyLimits(),
        sizes=choices("media", printer.board.sizes),
    )


@route("POST", "/policy/rule", administrators)
async def save_rule(context: RequestContext) -> Response:
    form = await read_form(context.request)
    subject = form.exact("subject")
    if subject in ("user", "group"):
        subject = _named(context, subject, same_form(form["name"]))
    limits = PolicyLimits(
        color=form["color"] != "false",
        one_sided=form["one-sided"] != "false",
        copies=form.number("copies", "The most copies"),
        media=tuple(form.all("media")) or None,
        quota=form.number("quota", "The quota"),
    )
    await context.printer.policy.set(subject, limits, context.user)
    return context.done("The rule is saved.", then="/policy")


def _named(context: RequestContext, kind: str, name: str) -> str:
    """The subject of a rule for a user or group, which must exist.

    A rule for a mistyped name would limit nobody.
    """
    accounts = context.parts.accounts
    known = [each.name for each in accounts.all()] if kind == "user" else accounts.groups()
    alike = [name] if name in known else [n for n in known if n.casefold() == name.casefold()]
    if len(alike) != 1:
        among = labels.counted(len(known), kind)
        raise bad(f"There is no {kind} “{name[:60]}” among the printer's {among}.")
    return f"{kind}:{alike[0]}"


@route("POST", "/policy/remove", administrators)
async def remove_rule(context: RequestContext) -> Response:
    form = await read_form(context.request)
    await context.printer.policy.set(form.exact("subject"), None, context.user)
    return context.done("The rule is removed.", then="/policy")
