"""A plain HTTP client for the site, standing in for a browser without scripts."""

import re
from html.parser import HTMLParser
from urllib.parse import urlencode

from firmware.http.client import Client
from firmware.http.schemes import basic
from tests.support.rig import PASSWORD

HOSTILE = """<img src=x onerror=alert(1)>"'&amp;{{7*7}}"""
ELSEWHERE = {"X-Forwarded-For": "192.0.2.7"}  # as a proxy on this machine would say
BOUNDARY = "the-boundary"
MULTIPART = {"Content-Type": f"multipart/form-data; boundary={BOUNDARY}"}
CLIENTS = {}  # by the certificate that they trust; kept for one test, to save handshakes
_UNSENT = ("checkbox", "file")


def multipart(*parts):
    """Each part is a name and its text, or a name, a file name and bytes."""
    body = b""
    for name, *file_name, content in parts:
        named = f'; filename="{file_name[0]}"' if file_name else ""
        body += (
            f'--{BOUNDARY}\r\nContent-Disposition: form-data; name="{name}"{named}\r\n\r\n'.encode()
        )
        body += (content if file_name else str(content).encode()) + b"\r\n"
    return body + f"--{BOUNDARY}--\r\n".encode()


def pairs(fields):
    """Underscores stand for hyphens, and a list for a field that is repeated."""
    return [
        (name.replace("_", "-"), each)
        for name, value in fields.items()
        for each in (value if isinstance(value, list) else [value])
    ]


class Page(HTMLParser):
    """An answer. `in` looks at the text that a person would read."""

    def __init__(self, reply):
        super().__init__()
        self.status, self.headers, self.body = reply.status, reply.headers, reply.body
        self.tags, self.choices, self._text, self._select = [], {}, [], None
        if "html" in self.headers.get("content-type", ""):
            self.feed(self.body.decode())
        else:
            self._text = [self.body.decode(errors="replace")]

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append((tag, attributes))
        if tag == "select":
            self._select = self.choices[attributes["name"]] = []
        elif tag == "option":
            self._select.append(attributes["value"])

    def handle_data(self, data):
        self._text.append(data)

    def values(self, tag, attribute):
        return [each[attribute] for name, each in self.tags if name == tag and attribute in each]

    @property
    def fields(self):
        """What a browser would send for the page's forms, if nothing were changed."""
        fields, name = {}, None
        for tag, each in self.tags:
            if tag == "select":
                name = each["name"]
                fields[name] = self.choices[name][0]
            elif tag == "option" and "selected" in each:
                fields[name] = each["value"]
            elif tag == "input" and ("checked" in each or each.get("type") not in _UNSENT):
                fields.setdefault(each["name"], []).append(each.get("value", ""))
        return fields

    @property
    def text(self):
        return " ".join("".join(self._text).split())

    def __contains__(self, text):
        return text in self.text

    def __repr__(self):
        return f"<{self.status} {self.text[-600:]}>"


class Visitor:
    def __init__(self, port, trust=None, headers=None):
        self.origin = f"{'https' if trust else 'http'}://127.0.0.1:{port}"
        self.trust, self.cookies = trust, {}
        self.headers = {"Accept": "text/html"} if headers is None else headers

    async def request(self, method, path, body=b"", headers=()):
        sent = dict(self.headers)
        if method == "POST" and "Accept" in sent:
            sent["Origin"] = self.origin
        if self.cookies:
            sent["Cookie"] = self.cookie
        sent = {name: value for name, value in {**sent, **dict(headers)}.items() if value}
        if (http := CLIENTS.get(self.trust)) is None:
            http = CLIENTS[self.trust] = Client(trust=self.trust)
        page = Page(await http.request(method, self.origin + path, sent, body, limit=1 << 24))
        for name, value in re.findall(
            r"([\w-]*platen[\w-]*)=([^;]*)", page.headers.get("set-cookie", "")
        ):
            self.cookies[name] = value
        self.cookies = {name: value for name, value in self.cookies.items() if value}
        return page

    @property
    def cookie(self):
        return "; ".join(f"{name}={value}" for name, value in self.cookies.items())

    async def get(self, path, headers=()):
        return await self.request("GET", path, headers=headers)

    async def post(self, path, headers=(), **fields):
        kind = {"Content-Type": "application/x-www-form-urlencoded", **dict(headers)}
        return await self.request("POST", path, urlencode(pairs(fields)).encode(), kind)

    async def upload(self, path, *files, **fields):
        return await self.request("POST", path, multipart(*pairs(fields), *files), MULTIPART)

    async def follow(self, answer):
        assert answer.status == 303, answer
        return await self.get(answer.headers["location"])

    async def do(self, path, **fields):
        """Sends a form that must work, and returns the page that follows."""
        return await self.follow(await self.post(path, **fields))

    async def print(self, data, file_name="report.pdf", **fields):
        answer = await self.upload("/print", ("file", file_name, data), **fields)
        assert answer.status == 303, answer
        return int(re.match(r"/jobs/(\d+)", answer.headers["location"])[1])


class Visitors:
    """The people who come to one device's site."""

    def __init__(self, device):
        self._device = device

    def guest(self, secure=False, headers=None):
        trust = self._device.certificates.identity.certificate if secure else None
        return Visitor(self._device.port, trust, headers)

    def script(self, name=None, password=PASSWORD, secure=True):
        return self.guest(secure, {"Authorization": basic(name, password)} if name else {})

    async def signed_in(self, name, password=PASSWORD):
        visitor = self.guest(secure=True)
        answer = await visitor.post("/sign-in", name=name, password=password)
        assert answer.status == 303, answer
        return visitor

    async def user(self, name, role="user", groups=(), cards=()):
        await self._device.accounts.add(name, PASSWORD, role, groups, cards)
        return await self.signed_in(name)

    async def admin(self):
        return await self.signed_in("admin", self._device.accounts.initial_password or PASSWORD)


async def crawl(visitor):
    """Every page and file that can be reached by links from the first."""
    pages, waiting = {}, ["/"]
    while waiting:
        path = waiting.pop().partition("#")[0]
        if path.startswith("/") and path not in pages:
            page = pages[path] = await visitor.get(path)
            assert page.status == 200, (path, page)
            waiting += [
                each[name] for _, each in page.tags for name in ("href", "src") if name in each
            ]
    return pages


def samples(answer):
    """Reads Prometheus's text format, strictly."""
    assert answer.headers["content-type"].startswith("text/plain; version=0.0.4")
    label = r'\w+="(?:[^"\\\n]|\\[\\"n])*"'
    found, typed = {}, set()
    for line in answer.body.decode().splitlines():
        if declared := re.fullmatch(r"# TYPE (\w+) (gauge|counter)", line):
            typed.add(declared[1])
        elif not line.startswith("# HELP "):
            series, name, value = re.fullmatch(
                rf"((\w+)(?:\{{{label}(?:,{label})*\}})?) (\S+)", line
            ).groups()
            assert name in typed
            assert series not in found
            found[series] = float(value)
    return found
