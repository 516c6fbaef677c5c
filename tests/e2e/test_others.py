"""Real phones and servers in a live lab, and the user's own subscribers."""
import array
import pathlib
import sqlite3
import subprocess

import pytest

from lab import NEAR, SCENARIOS, sets, tshark, until
from web import Server

K, OP, OPC = "465b5ce8b199b49faa5f0a2ee238a6bc", "cdc202d5123e20f62b6d676ac72cb318", "cd63cb71954a9f4e48a5994e37a02baf"


class Program:
    def __init__(self, imslab, node, script, *words):
        self.log = imslab.home / f"{script}.log"
        self.process = imslab.start("exec", node, "--", "sh", SCENARIOS / script, *words, stdin=subprocess.PIPE,
                                    stdout=self.log.open("w"), stderr=subprocess.STDOUT)

    def type(self, line):
        print(line, file=self.process.stdin, flush=True)


def seen(imslab, label, to, count=1):
    until(lambda: sum(m["label"] == label and m["to"] == to and not m["repeated"]
                      for m in imslab.json("flow", "last")["messages"]) >= count, f"{label} at {to}")


def is_loud(paths):
    return any(max(array.array("h", data[44:len(data) // 2 * 2])) > 4000
               for data in map(pathlib.Path.read_bytes, paths) if len(data) > 4000)


def test_two_softphones_call_the_far_end_and_each_other(imslab):
    imslab("up", *sets({**NEAR, "call": "off", "subscribers": SCENARIOS / "subscribers.csv"}))
    alice = Program(imslab, "ue", "baresip.sh", "alice", "wonderland")
    bob = Program(imslab, "ue", "linphone.sh", "bob", "builder")
    seen(imslab, "200 OK (REGISTER)", "ue", 3)
    bob.type(f"soundcard use files\nrecord {imslab.home}/bob.wav")
    alice.type("/dial sip:cn@ims.test")
    until(lambda: is_loud(imslab.home.glob("baresip-alice/*dec.wav")), "the tune at baresip")
    alice.type("/hangup")
    bob.type("call sip:cn@ims.test")
    until(lambda: is_loud(imslab.home.glob("bob.wav")), "the tune at linphonec")
    bob.type(f"terminate\nrecord {imslab.home}/alice.wav")
    seen(imslab, "200 OK (BYE)", "ue", 2)
    alice.type("/dial sip:bob@ims.test")
    until(lambda: is_loud(imslab.home.glob("alice.wav")), "baresip's tone at linphonec")
    bob.type("terminate")
    seen(imslab, "200 OK (BYE)", "ue", 3)
    bob.type("call sip:alice@ims.test")
    seen(imslab, "ACK", "ue", 2)
    run = imslab.json("down")["runs"][0]
    stored = [path for path in (imslab.home / "imslab").rglob("*") if path.is_file()]
    assert len(stored) > 10 and run["status"] == "ok"
    for secret in (b"wonderland", K.encode(), bytes.fromhex(K), bytes.fromhex(OPC)):
        assert not [path for path in stored if secret in path.read_bytes()]


def replace(imslab, node):
    (imslab.home / f"kamailio-{node}.cfg").write_text(imslab("example", f"kamailio-{node}.cfg").stdout)
    imslab("step", "stop", node)
    Program(imslab, node, "kamailio.sh")
    run = imslab.json("show", "last")
    until(lambda: len(tshark(run, "diameter.cmd.code == 280 && diameter.flags.request == 0 && "
                             'frame.interface_name == "hss"', "frame.number")) >= 3, "Kamailio's Cx connection")


def test_kamailio_is_the_icscf_through_a_handover(imslab):
    imslab("up", "--scheme", "ims", *sets(NEAR))
    assert imslab("exec", "cn", "--", "getent", "hosts", "pcscf2.ims.test").stdout.startswith("fd00::c02 ")
    replace(imslab, "icscf")
    assert imslab.json("handover")["messages"] == {"gm": 4, "mw": 8, "cx": 8}
    imslab("step", "hangup; call cn; hangup")


def test_kamailio_is_the_scscf_through_a_registration_and_calls(imslab):
    imslab("up", "--scheme", "ims", *sets({**NEAR, "call": "off"}))
    imslab("step", "deregister")
    replace(imslab, "scscf")
    imslab("step", "register; call; hangup; call cn; hangup ue")
    assert tshark(imslab.json("down")["runs"][0], 'sip.Server contains "kamailio" && esp', "frame.number")


def test_a_softphone_calls_a_number_through_kamailio(imslab):
    imslab("up", *sets({**NEAR, "call": "off", "subscribers": SCENARIOS / "subscribers.csv"}))
    imslab("step", "deregister")
    replace(imslab, "scscf")
    alice = Program(imslab, "ue", "baresip.sh", "alice", "wonderland")
    seen(imslab, "200 OK (REGISTER)", "ue", 3)
    alice.type("/dial sip:+15550100@ims.test")
    seen(imslab, "ACK", "cn")


def with_file(imslab, name, text, status=0):
    (imslab.home / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return imslab("run", "--engine", "virtual", "--scheme", "fim", "--set", f"subscribers={name}", status=status)


@pytest.mark.parametrize("name, text", [
    ("a.csv", f"IMSI;Ki (hex);OP;SQN;Remark\r\n001010000000001;{K.upper()};0x{OP};000000000020;x\r\n".encode("utf-16")),
    ("a.txt", f'# cards\n\nname\tkey\tOPc\n"dave"\t{K}\t{OPC}\n\t\t\n'),
    ("a.csv", 'user,password\nsip:dave@ims.test,"a,""b"\n'),
    ("a.yaml", f"- {{name: dave, k: {K}, opc: {OPC}, amf: 8000}}\n"),
    ("a.yml", "subscribers:\n  dave:\n    password: x\n")])
def test_subscribers_are_read_as_people_save_them(imslab, name, text):
    with_file(imslab, name, text)
    table = pathlib.Path(imslab.json("show", "last")["dir"], "hss.db").read_bytes()
    assert b"sip:dave@ims.test" in table or b"sip:001010000000001@ims.test" in table


@pytest.mark.parametrize("name, text, cause", [
    ("a.csv", f"name,k,opc\n\ndave,{K[1:]},{OPC}\n", "a.csv:3: K must be 32"),
    ("a.csv", f"name,k\ndave,{K}\n", "a.csv:2: K needs OP"), ("a.csv", f"dave,{K},{OPC}\n", "headings"),
    ("a.csv", "name,password\ndave,x\ndave,y\n", "a.csv:3: dave is listed twice"),
    ("a.csv", "name,password\nuser1,x\n", "own names"), ("a.csv", "impu,password\nsip:a@b.test,x\n", "lab's domain"),
    ("a.csv", "name,password\n" + "".join(f"u{n},x\n" for n in range(1001)), "a.csv:1002: more than the limit"),
    ("a.yaml", f"- name: a\n  password: x\n- name: b\n  k: {K}\n  op: 1\n", "a.yaml:3: OP must be")],
    ids=lambda value: value[:24])
def test_a_mistake_names_its_line_and_no_secret(imslab, name, text, cause):
    said = with_file(imslab, name, text, 2).stderr
    assert cause in said and K[1:] not in said


def test_the_api_reads_no_file_of_subscribers(imslab):
    request = {"params": {"subscribers": str(SCENARIOS / "subscribers.csv")}}
    assert "only the command line" in Server(imslab)("POST", "runs", request, status=400)["error"]


@pytest.mark.parametrize("name,text,expected", [
    ("a.csv", "imsi,password\n2.0893E+14,x\n", "a.csv:2: the private identity was saved as a number"),
    ("a.csv", "name;password\n2,0893E+14;x\n", "the name was saved as a number"),
    ("a.csv", "imsi,password\n1010000000001,x\n", "saved as a number"),
    ("a.csv", "name,password,msisdn\ndave,x,15550111.0\n", "the telephone number was saved as a number"),
    ("a.csv", "name,password\ndave,1.23457E+11\n", "the password was saved as a number"),
    ("a.csv", "password,name\n#1,dave\nx,eve\n", "a.csv:2: a line that starts with # is a comment, but"),
    ("a.yaml", "- {name: dave, password: null}\n", "or a password"),
    ("a.yaml", "- {name: ~, password: x}\n", "no identity")])
def test_what_a_spreadsheet_or_yaml_has_changed_is_refused(imslab, name, text, expected):
    (imslab.home / name).write_text(text)
    assert expected in imslab("run", "--engine", "virtual", "--set", f"subscribers={name}", status=2).stderr


@pytest.mark.parametrize("name,text,note", [
    ("a.csv", "# Columns: name, password, msisdn\nname,password\ndave,x\n", False),
    ("a.csv", "Name and password of each user\nname,password\ndave,x\n", False),
    ("a.csv", "# the name and password\n# name,password\ndave,x\n", False),
    ("a.csv", 'password,name\n"#1",dave\n', False),
    ("a.csv", "name,password\n#eve,y\ndave,x\n", True),
    ("a.yaml", "- {name: dave, password: 'null', k: null, msisdn: ~}\n", False)])
def test_comments_and_nulls_are_no_subscribers(imslab, name, text, note):
    (imslab.home / name).write_text(text)
    done = imslab("run", "--engine", "virtual", "--scheme", "fim", "--set", f"subscribers={name}")
    held = "".join(sqlite3.connect(next(imslab.home.rglob("hss.db"))).iterdump())
    assert "dave@ims.test" in held and "eve@" not in held and ("starts with #" in done.stderr) == note
