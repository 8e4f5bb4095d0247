"""Validation and normalization of user names, groups, passwords and badge ids."""

import re
import unicodedata

from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM, Role, User

MAX_NAME = 255  # bytes, as for an IPP name
MAX_PASSWORD = 1023  # bytes

_RESERVED = (User().name, SYSTEM.name)
# Controls, line breaks, marks that hide or reorder text, and bytes that were not text.
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u200b\u2028-\u202e\u2066-\u2069\ufeff\ufffd\ud800-\udfff]"
)
_ROLE_WORDS = {role.value: role for role in Role if role is not Role.GUEST}


def invalid(message: str) -> Refusal:
    return Refusal(Status.BAD_REQUEST, message)


def same_form(text: str) -> str:
    """Normalizes text to Unicode NFC, for comparing. Case and spaces are left alone."""
    # Normalizing can take quadratic time, and cannot shrink this much to a name or a password.
    return text if len(text) > 4 * MAX_PASSWORD else unicodedata.normalize("NFC", text)


def check_name(name: str) -> str:
    name = _check_label(name, "name")
    if ":" in name:
        raise invalid(f"The name {name!r} has a colon, which HTTP sign-in cannot carry.")
    if name in _RESERVED:
        raise invalid(f"The name {name!r} is reserved.")
    return name


def check_group(group: str) -> str:
    return _check_label(group, "group")


def _check_label(text: str, kind: str) -> str:
    text = same_form(text)
    if not text:
        raise invalid(f"The {kind} is empty.")
    if _UNSAFE.search(text):
        raise invalid(f"The {kind} {text[:60]!r} holds a character that cannot be shown.")
    if len(text.encode()) > MAX_NAME:
        raise invalid(f"The {kind} {text[:20]!r}... is longer than {MAX_NAME} bytes.")
    if text != text.strip():
        raise invalid(f"The {kind} {text!r} starts or ends with a space.")
    return text


def check_role(role: str) -> Role:
    if role not in _ROLE_WORDS:
        raise invalid(f"There is no role {str(role)[:60]!r}. Use {', '.join(_ROLE_WORDS)}.")
    return _ROLE_WORDS[role]


def check_password(password: str) -> str:
    password = same_form(password)
    if not password:
        raise invalid("The password is empty.")
    if _UNSAFE.search(password):
        raise invalid("The password holds a character that cannot be typed.")
    if len(password.encode()) > MAX_PASSWORD:
        raise invalid(f"The password is longer than {MAX_PASSWORD} bytes.")
    return password


def _card_digits(card: str) -> str:
    return re.sub(r"[\s:_-]", "", unicodedata.normalize("NFKC", card)).upper().removeprefix("0X")


def check_card(card: str) -> str:
    """Validates a badge id, and returns it in upper case without separators.

    Readers and people differ in both.
    """
    digits = _card_digits(card)
    if re.fullmatch(r"\d([.,]\d+)?E\+\d+", digits):
        raise invalid(
            f"A spreadsheet has rounded the badge id {card!r}. Format its column as text."
        )
    if not re.fullmatch(r"[0-9A-Z]{1,64}", digits):
        raise invalid(f"The badge id {card[:70]!r} is not 1 to 64 letters and digits.")
    return digits


def card_key(card: str) -> str:
    """The lookup key of a badge id, without leading zeros.

    Readers pad ids with zeros, and spreadsheets drop them.
    """
    return re.sub(r"^0+(?=.)", "", _card_digits(card))
