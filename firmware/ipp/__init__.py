"""The IPP protocol: messages, their encoding, the attribute registry and a client.

Public:
- `message` and `codes`: messages and values; operation, status and state codes.
- `codec`: messages to bytes and back.
- `registry`: attributes to plain values and back.
- `languages` and `direction_controls`: the language of a name or text, and its safety to show.
- `options`: attributes as people type them.
- `client`: requests to another printer, by `client.IppClient`.
- `infra` and `sparse`: the attributes and the sparse updates of PWG 5100.18.
"""
