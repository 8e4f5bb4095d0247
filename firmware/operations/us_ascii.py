"""Converts a response to US-ASCII, for a client that asks in it (RFC 8011 section 4.1.4.2)."""

import unicodedata

from firmware.ipp import codec, registry
from firmware.ipp.message import Attribute, Group, LocalizedText, Message, Tag, Value

CHARSET = "us-ascii"


def convert(response: Message) -> None:
    """Respells the response's names and texts, and says so in its `attributes-charset`."""
    response.groups[0].attributes[0] = registry.attribute("attributes-charset", CHARSET)
    response.groups[:] = map(converted, response.groups)


def converted(group: Group) -> Group:
    """The group in US-ASCII, and encoded."""
    data = codec.encode(Message(0, 1, [group]))
    whole = codec.decode(data, codec.DecoderLimits(len(data), len(data))).groups[0]
    return Group(group.tag, encoded=codec.encode_attributes(map(_attribute, whole.attributes)))


def _attribute(attribute: Attribute) -> Attribute:
    return Attribute(attribute.name, tuple(map(_value, attribute.values)))


def _value(value: Value) -> Value:
    tag, data = value
    if tag == Tag.COLLECTION:
        return Value(tag, tuple(map(_attribute, data)))
    if isinstance(data, LocalizedText):
        return Value(tag, data._replace(text=_respelled(data.text)))
    return Value(tag, _respelled(data)) if tag in (Tag.NAME, Tag.TEXT) else value


def _respelled(text: str) -> str:
    """Drops accents, and puts `?` for what has no ASCII form. The text never gets longer."""
    letters = (unicodedata.normalize("NFD", character)[0] for character in text)
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    return bare.encode("ascii", "replace").decode()
