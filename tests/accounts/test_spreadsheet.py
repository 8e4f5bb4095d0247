import threading

import pytest

from firmware.accounts import names, spreadsheet
from firmware.accounts.spreadsheet import import_csv
from firmware.printer.base.errors import Refusal

PLAIN = 'name,password,role,groups,card\nzoë,"a,""b",operator,sales|east,04A20B\nbob,,,,0042\n'


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        (
            "sep=;\nStaff, by name;;\n;;\nBadge ID;E-mail;User Name;Role;Group;Password\n"
            '04:a2:0b;z@example.org;zoë;Operator;sales, east;"a,""b"\n;;;\n="0042";;bob'
        ).encode(),
        (
            "User\tCard\tRole\tGroups\tPassword\n"
            'zoe\u0308\t04A20B\toperator\t"sales\neast"\ta,"b\nbob \t\'0042\n'
        ).encode(),
    ],
    ids=["plain", "excel", "cr", "utf-16", "unmarked utf-16", "semicolons", "tabs"],
)
async def test_files_as_they_are_saved(accounts, data):
    assert (await import_csv(accounts, data))[:2] == (2, 0)
    assert [(a.name, a.role, a.groups, a.cards, a.has_password) for a in accounts.all()] == [
        ("bob", "user", set(), ("0042",), False),
        ("zoë", "operator", {"sales", "east"}, ("04A20B",), True),
    ]
    assert await accounts.sign_in("zoë", 'a,"b', "peer")


async def test_known_users_keep_what_the_file_leaves_out(accounts):
    await accounts.add("ann", "pw", "operator", ["g"], ["1"])
    imported = await import_csv(accounts, b"name,login,badge\nAnn A.,ann,2\nAnn A.,ann,3\n")
    assert imported == (0, 1, ["name"])
    assert accounts.get("ann").cards == ("1", "2", "3")
    assert (await accounts.sign_in("ann", "pw", "peer")).is_operator


async def test_a_code_page_is_never_guessed(accounts):
    with pytest.raises(Refusal, match=r"Line 2 is not UTF-8\. Save"):
        await import_csv(accounts, PLAIN.encode("cp1252"))
    await import_csv(accounts, PLAIN.encode("cp1252"), "cp1252")
    assert accounts.find("zoë")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "needs a header row"),
        (b"ann,admin\nbob,user\ncy,operator\n", "needs a header row"),
        (b"name,role\n\n", "no users"),
        (b"PK\3\4", "workbook"),
        (b"name,card,badge\nann,1,2", "Line 1: .* two columns"),
        (b"name,role\nann,user\n\nbob,boss", "Line 4: There is no role 'boss'"),
        (b"name,role\nann,user\n,user", "Line 3: The name is empty"),
        (b"name,role\nann,user\nann,admin", "Line 3: An earlier line differs on the role"),
        (b"name,card\nann,01\nbob,1", "Line 3: The badge 1 belongs to 'ann'"),
        (b"name,card\nann,1.23457E+11", "Line 2: A spreadsheet has rounded"),
        (b"name;card\nann;1,23457E+11", "Line 2: A spreadsheet has rounded"),
        (b"name;card\nann;1,234,567", "Line 2: The badge id"),
        pytest.param(b"name\n" + b"ann\n" * 30_000, "Line 20002: .* rows at most", id="long"),
        (b"name,groups\nann,a,b", "Line 2 has more cells"),
        (b'name,groups\nann,a\nbob,"b\ncy,c', "Line 3: a quoted cell"),
    ],
)
async def test_a_bad_file_changes_nothing_and_names_the_line(accounts, store, data, cause):
    with pytest.raises(Refusal, match=cause):
        await import_csv(accounts, data)
    assert not accounts.all() and not store.records


async def test_rows_are_checked_outside_the_thread_that_serves(accounts, monkeypatch):
    threads = set()

    def note(module, name):
        check = getattr(module, name)

        def noted(text):
            threads.add(threading.current_thread())
            return check(text)

        monkeypatch.setattr(module, name, noted)

    note(spreadsheet, "same_form")
    note(names, "check_card")
    note(names, "check_role")
    await import_csv(accounts, b"name,role,card\nann,user,04A2\n")
    assert threads
    assert threading.current_thread() not in threads
