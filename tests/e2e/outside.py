"""Peers that are not the lab's own: a phone with a password, and one end of a Cx connection."""
import hashlib
import itertools
import re
import socket
import struct
import subprocess

HOST, PCSCF = "fd00:a:1::2", ("fd00::c01", 5060)
PASSWORDS = {"alice": "wonderland", "bob": "builder"}
serial = itertools.count(1)


def borrow(imslab, node, address, kind=socket.SOCK_DGRAM, port=0):
    """A socket that was made inside a node, and so stays in the lab."""
    ours, theirs = socket.socketpair()
    code = (f"from socket import *; s = socket(AF_INET6, {int(kind)});"
            "send_fds(socket(fileno=0), [b'x'], [s.fileno()])")
    assert imslab.start("exec", node, "--", "/usr/bin/python3", "-c", code, stdin=theirs, stdout=subprocess.DEVNULL,
                        stderr=None).wait(60) == 0
    made = socket.socket(fileno=socket.recv_fds(ours, 1, 1)[1][0])
    made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    made.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    made.bind((address, port))
    made.settimeout(40)
    return made


class Sip(str):
    def all(self, name):
        return re.findall(rf"^{name}: (.*?)\r", self, re.M | re.I)

    def __call__(self, name):
        return (self.all(name) or [""])[0]

    @property
    def status(self):
        return int(self[8:11]) if self.startswith("SIP/") else 0


class Phone:
    def __init__(self, imslab, name="alice", tcp=False):
        self.name, self.tcp, self.inbox, self.unread = name, tcp, [], ""
        self.socket = borrow(imslab, "ue", HOST, socket.SOCK_STREAM if tcp else socket.SOCK_DGRAM)
        self.socket.connect(PCSCF)
        self.at = f"[{HOST}]:{self.socket.getsockname()[1]}"
        self.contact = f"<sip:{name}@{self.at}>"

    def write(self, line, headers, body=""):
        lines = [f"{name}: {value}" for name, value in headers.items() if value is not None]
        text = Sip("\r\n".join([line, *lines, f"Content-Length: {len(body)}", "", body]))
        self.socket.sendall(text.encode())
        return text

    def wait(self, wanted):
        while not (found := [m for m in self.inbox if wanted(m)]):
            self.unread += self.socket.recv(65536).decode()
            while (head := re.match(r".*?Content-Length: (\d+)\r\n\r\n", self.unread, re.S)) and \
                    (end := head.end() + int(head[1])) <= len(self.unread):
                self.inbox.append(Sip(self.unread[:end]))
                self.unread = self.unread[end:]
        self.inbox = [m for m in self.inbox if m != found[0]]
        return found[0]

    def send(self, method, uri, headers=(), body=""):
        n = next(serial)
        return self.write(f"{method} {uri} SIP/2.0", {
            "Via": f"SIP/2.0/{'TCP' if self.tcp else 'UDP'} {self.at};branch=z9hG4bK{n}", "To": f"<{uri}>",
            "From": f"<sip:{self.name}@ims.test>;tag={n}", "Call-ID": n, "CSeq": f"{n} {method}", "Max-Forwards": 70,
            "Contact": self.contact, "Content-Type": "application/sdp" if body else None, **dict(headers)}, body)

    def response(self, request, least=200):
        return self.wait(lambda m: m.status >= least and m("CSeq") == request("CSeq"))

    def ask(self, *words, **more):
        return self.response(self.send(*words, **more))

    def request(self, method):
        return self.wait(lambda m: m.startswith(method))

    def reply(self, request, status, body=""):
        copied = {name: ", ".join(request.all(name)) or None for name in "Via From Call-ID CSeq Record-Route".split()}
        to = request("To") + ("" if "tag=" in request("To") else f";tag={id(self)}")
        self.write(f"SIP/2.0 {status} X", {**copied, "To": to, "Contact": self.contact}, body)

    def within(self, response, method, headers=(), body=""):
        """A request in the dialog of a response."""
        own = {name: response(name) for name in ("From", "To", "Call-ID")}
        if method == "ACK":
            own["CSeq"] = response("CSeq").replace("INVITE", "ACK")
        return self.send(method, response("Contact").strip("<>"), {**own, **dict(headers)}, body)

    def register(self, headers=(), uri="sip:ims.test", username=None, password=None):
        def md5(text):
            return hashlib.md5(text.encode()).hexdigest()
        headers = {"To": f"<sip:{self.name}@ims.test>", **dict(headers)}
        answer = self.ask("REGISTER", uri, headers)
        if answer.status != 401:
            return answer
        username, nonce = username or self.name, re.search(r'nonce="(.*?)"', answer)[1]
        secret = md5(f"{username}:ims.test:{password or PASSWORDS.get(self.name)}")
        proof = md5(f"{secret}:{nonce}:00000001:c:auth:{md5(f'REGISTER:{uri}')}")
        return self.ask("REGISTER", uri, {**headers, "Authorization": (
            f'Digest username="{username}",realm="ims.test",uri="{uri}",nonce="{nonce}",qop=auth,nc=00000001,'
            f'cnonce="c",response="{proof}"')})


def sdp(*lines):
    return "\r\n".join(["v=0", f"o=- 1 1 IN IP6 {HOST}", "s=-", f"c=IN IP6 {HOST}", "t=0 0", *lines, ""])


def avp(code, *parts):
    data = b"".join(p.to_bytes(4, "big") if isinstance(p, int) else p.encode() if isinstance(p, str) else p
                    for p in parts)
    data = (10415).to_bytes(4, "big") + data if code >= 600 else data
    return struct.pack("!IB", code, 0xc0 if code >= 600 else 0x40) + (8 + len(data)).to_bytes(3, "big") + data + \
        bytes(-len(data) % 4)


def avps(data):
    found = {}
    while data:
        code, size = int.from_bytes(data[:4], "big"), int.from_bytes(data[5:8], "big")
        found.setdefault(code, data[12 if data[4] & 0x80 else 8:size])
        data = data[(size + 3) // 4 * 4:]
    return found


class Cx:
    """It answers the base protocol while it waits."""
    APPLICATION = avp(260, avp(266, 10415), avp(258, 16777216))

    def __init__(self, link, name):
        self.link, self.origin = link, avp(264, f"{name}.ims.test") + avp(296, "ims.test")
        self.greeting = self.origin + avp(257, b"\0\2" + bytes(16)) + avp(266, 0) + avp(269, "test") + self.APPLICATION
        link.settimeout(40)

    def write(self, flags, command, ids, body):
        self.link.sendall(struct.pack("!IIIQ", 1 << 24 | 20 + len(body), flags << 24 | command,
                                      16777216 * (command >= 300), ids) + body)

    def read(self):
        """The next message's command, its identifiers and its attributes. The base protocol's are answered."""
        size, command, _, ids = struct.unpack("!IIIQ", self.link.recv(20, socket.MSG_WAITALL))
        body = b""
        while len(body) < (size & 0xffffff) - 20:
            body += self.link.recv((size & 0xffffff) - 20 - len(body))
        if command in (0x80000101, 0x80000118):
            self.write(0, command & 0xfff, ids, avp(268, 2001) + (self.origin if command & 0x10 else self.greeting))
        return command & 0xffffff, ids, avps(body)

    def next(self, command):
        while (message := self.read())[0] != command:
            pass
        return message

    def reopen(self):
        """A peer that comes back must answer three watchdogs first."""
        for _ in range(3):
            self.next(280)

    def answer(self, command, *body):
        _, ids, asked = self.next(command)
        self.write(0x40, command, ids, avp(263, asked[263]) + self.APPLICATION + self.origin + b"".join(body))

    def ask(self, command, *body, to="hss"):
        """The result, which is negative if it is Cx's own, and the attributes."""
        self.write(0xc0, command, next(serial), avp(263, "test;1") + self.APPLICATION + avp(277, 1) + self.origin +
                   avp(283, "ims.test") + avp(293, f"{to}.ims.test") + b"".join(body))
        got = self.next(command)[2]
        return int.from_bytes(got[268], "big") if 268 in got else -int.from_bytes(avps(got[297])[298], "big"), got
