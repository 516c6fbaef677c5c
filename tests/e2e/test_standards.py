"""What the nodes accept from peers that follow the standards, and what they send themselves."""
import re
import socket

import pytest

from lab import NEAR,  sets, tshark
from outside import HOST, Cx, Phone, avp, borrow, sdp

OPEN = {**NEAR, "call": "off", "subscribers": "topo/scenarios/subscribers.csv", "delay.access1": 1,
        "delay.backhaul1": 1, "delay.core1": 1, "delay.hss": 1}
CN, PCMU = "sip:cn@ims.test", "m=audio 4000 RTP/AVP 0"
QOS = ["a=curr:qos remote none", "a=des:qos mandatory local sendrecv", "a=des:qos optional remote sendrecv"]


@pytest.fixture(scope="module")
def lab(shared):
    shared("up", *sets(OPEN))
    yield shared
    assert not tshark(shared.json("down")["runs"][0], "_ws.malformed && !rtp", "frame.number", "_ws.col.Info")


@pytest.fixture
def phones(lab):
    made = []

    def phone(*words, **more):
        made.append(Phone(lab, *words, **more))
        assert made[-1].register().status == 200
        return made[-1]
    yield phone
    for one in made:
        assert one.register({"Contact": "*", "Expires": 0}).all("Contact") == []
        one.socket.close()


def test_the_registrar_keeps_each_contact_with_its_features(phones):
    first, second = phones(), phones()
    instance = '+sip.instance="<urn:uuid:1>";reg-id=1'
    moved = [f"<sip:alice@[{HOST}]:{port}>;{instance};audio;expires=70" for port in (7001, 7002)]
    assert first.register({"Contact": moved[0], "Supported": "outbound"})("Require") == "outbound"
    first.register({"Contact": f"{moved[1]}, {second.contact};expires=0"}, username="alice@ims.test")
    listed = first.register({"Contact": None}).all("Contact")
    assert [re.sub(r";expires=\d+", "", contact) for contact in listed] == [first.contact, moved[1][:-11]]
    many = ", ".join(f"<sip:alice@[{HOST}]:{port}>" for port in range(6000, 6031))
    assert [first.register(*words).status for words in (
        [{"Contact": many}], [{"Contact": "*"}], [{}, "sip:example.test"], [{}, "sip:ims.test", "bob", "builder"],
        [{}, "sip:ims.test", "alice", "wrong"], [{"Require": "x"}])] == [403, 400, 403, 403, 403, 420]


def test_a_call_rings_every_device_and_the_first_answer_ends_the_rest(phones):
    alice, desk, pocket = phones(), phones("bob"), phones("bob", tcp=True)
    invite = alice.send("INVITE", "tel:+1-555-0112", {"From": "<sip:anonymous@anonymous.invalid>;tag=a",
                                                      "Privacy": "id", "P-Access-Network-Info": "x"}, sdp(PCMU))
    rung = [phone.request("INVITE") for phone in (desk, pocket)]
    assert not re.search("P-Asserted|P-Access|P-Charging", "".join(rung)) and "/TCP" in rung[1]("Via")
    desk.reply(rung[0], 180)
    alice.response(invite, 180)
    pocket.reply(rung[1], 200, sdp(PCMU))
    ok = alice.response(invite)
    assert (ok.status, ok("P-Asserted-Identity")) == (200, "<tel:+15550112>")
    desk.reply(desk.request("CANCEL"), 200)
    desk.reply(rung[0], 487)
    alice.within(ok, "ACK")
    pocket.request("ACK")
    bye = pocket.send("BYE", alice.contact.strip("<>"), {"From": ok("To"), "To": ok("From"), "Call-ID": ok("Call-ID")})
    alice.reply(alice.request("BYE"), 200)
    assert pocket.response(bye).status == 200


def test_requests_are_routed_by_their_uri_and_refused_with_the_right_status(phones):
    alice = phones()
    for status, uri, headers in (
            (200, "tel:+15550100", {}), (200, "sip:%63n@IMS.test", {"To": "<sip:nobody@ims.test>"}),
            (200, CN, {"Route": "<sip:pcscf1.ims.test;lr>", "Subject": "a\r\n b"}), (404, "sip:cn@example.test", {}),
            (480, "sip:bob@ims.test", {}), (416, "mailto:cn@ims.test", {}), (420, CN, {"Proxy-Require": "x, y"}),
            (420, CN, {"Require": "x"}),  (481, CN, {"To": f"<{CN}>;tag=1"}),
            (403, CN, {"From": "<sip:bob@ims.test>;tag=1"})):
        assert alice.ask("OPTIONS", uri, headers).status == status, (uri, headers)
    assert "INVITE" in alice.ask("INFO", CN)("Allow") and alice.ask("INFO", CN, {"Max-Forwards": 1}).status == 483
    via = alice.ask("OPTIONS", CN, {"Via": "SIP/2.0/UDP phone.test:9;rport;branch=z9hG4bKr"})("Via")
    assert via.endswith(f";received={HOST};rport={alice.socket.getsockname()[1]}")


def test_a_stream_is_cut_into_messages_however_it_arrives(phones):
    alice = phones(tcp=True)
    whole, alice.socket = alice.socket, socket.socketpair()[0]
    alice.write = lambda line, headers, body="": "\r\n".join(
        [line, *(f"{name}: {value}" for name, value in headers.items() if value), "l : 0", "", ""])
    data = "\r\n".join(alice.send("OPTIONS", CN, {"Subject": "x" * 3000}) for _ in range(3)).encode()
    del alice.write
    alice.socket = whole
    for at in range(0, len(data), 1001):
        whole.sendall(data[at:at + 1001])
    assert [alice.wait(lambda m: "OPTIONS" in m("CSeq")).status for _ in range(3)] == [200] * 3


def test_the_far_end_follows_offers_and_echoes_amr(lab, phones):
    alice, media = phones(), borrow(lab, "ue", HOST)
    audio = [f"m=audio {media.getsockname()[1]} RTP/AVP 97", "a=rtpmap:97 AMR/8000", "a=fmtp:97 octet-align=1"]
    ok = alice.ask("INVITE", CN)
    assert "m=audio 49170 RTP/AVP 0" in ok
    alice.within(ok, "ACK", body=sdp(PCMU, "a=inactive"))
    offer = sdp("m=video 5000 RTP/AVP 31", *audio, "m=image 6 udptl t38")
    again = alice.response(alice.within(ok, "INVITE", body=offer))
    alice.within(again, "ACK")
    assert re.findall("m=(.*)\r", again) == ["video 0 RTP/AVP 31", "audio 49170 RTP/AVP 97", "image 0 udptl t38"]
    packet, far_end = media.recvfrom(999)
    assert (packet[1], packet[12:]) == (97, b"\xf0\x7c")
    media.sendto(b"\x80\x61" + bytes(10) + b"\xf0\x44words", far_end)
    while media.recv(999)[12:] != b"\xf0\x44words":
        pass
    assert "a=recvonly" in alice.response(alice.within(ok, "UPDATE", body=sdp(*audio, "a=sendonly")))
    assert alice.response(alice.within(ok, "UPDATE", body=sdp("m=audio 4000 RTP/AVP 18"))).status == 488
    assert alice.register({"Expires": 0}).status == 200
    alice.reply(alice.request("BYE"), 200)


@pytest.mark.parametrize("ending, status", [("CANCEL", 487), ("BYE", 487), ("PRACK", 200)])
def test_an_early_dialog_ends_or_goes_ahead(phones, ending, status):
    alice = phones()
    invite = alice.send("INVITE", CN, {"Supported": "100rel,precondition"}, sdp(PCMU, "a=curr:qos local none", *QOS))
    progress = alice.response(invite, 183)
    assert "a=conf:qos remote sendrecv" in progress
    assert alice.response(alice.within(progress, "PRACK", {"RAck": "1 0 INVITE"})).status == 481
    if ending == "CANCEL":
        same = {name: invite(name) for name in ("Via", "From", "Call-ID")}
        request = alice.send("CANCEL", CN, {**same, "CSeq": invite("CSeq").replace("INVITE", "CANCEL")})
    else:
        request = alice.within(progress, ending, {"RAck": f"1 {invite('CSeq')}"},
                               sdp(PCMU, "a=curr:qos local sendrecv", *QOS) if ending == "PRACK" else "")
    final = alice.response(invite)
    assert (alice.response(request).status, final.status, final("To")) == (200, status, progress("To"))


def test_a_subscription_counts_its_versions_and_expires(phones):
    alice = phones()
    assert alice.ask("SUBSCRIBE", "sip:alice@ims.test", {"Event": "reg", "Expires": 1})("Expires") == "1"
    for version, state in enumerate(["active;expires=1", "terminated;reason=timeout"]):
        notify = alice.wait(lambda m: f'version="{version}" state' in m)
        alice.reply(notify, 200)
        assert notify("Subscription-State") == state


def test_timer_c_cancels_a_call_that_rings_for_ever(imslab):
    imslab("up", *sets({**OPEN, "sip.t1": 25}))
    alice, bob = Phone(imslab), Phone(imslab, "bob")
    assert alice.register().status == bob.register().status == 200
    invite = alice.send("INVITE", "sip:bob@ims.test", body=sdp(PCMU))
    bob.reply(bob.request("INVITE"), 180)
    bob.request("CANCEL")
    assert alice.response(invite).status == 408


def test_the_hss_follows_every_assignment(imslab):
    imslab("up", *sets(OPEN))
    imslab("step", "stop scscf")
    link = borrow(imslab, "scscf", "fd00::3", socket.SOCK_STREAM)
    link.connect(("fd00::4", 3868))
    cx = Cx(link, "other")
    cx.write(0x80, 257, 1, cx.greeting)
    cx.next(257)
    carol = avp(601, "tel:+15550113") + avp(1, "carol@ims.test") + avp(628, avp(266, 10415), avp(629, 1), avp(630, 1))

    def assign(kind, server="sip:a"):
        result, got = cx.ask(301, carol, avp(602, server), avp(614, kind), avp(624, 0))
        return result, 606 in got, cx.ask(302, avp(601, "sip:carol@ims.test"))[0]
    profile, kept, gone = (2001, True, 2001), (2001, False, 2001), (2001, False, -5003)
    assert assign(0) == (5012, False, -5003)
    for kind, outcome in enumerate([profile] * 4 + [gone, gone, kept, kept, gone, kept, kept, gone]):
        assert (assign(1), assign(kind)) == (profile, outcome), kind
    assert [assign(12)[0], assign(3)[0], assign(1, "sip:b")[0]] == [-5007, 2001, -5005]
    assert [cx.ask(300, carol, avp(600, "x"), avp(623, kind))[0] for kind in range(3)] == [-2002, 2001, 2001]
    assert cx.ask(300, carol)[0] == 5005
    for scheme, result in (("Unknown", 2001), ("SIP Digest", -5006)):
        assert cx.ask(303, carol, avp(607, 3), avp(612, avp(608, scheme)), avp(602, "sip:a"))[0] == result


def test_the_cscfs_work_with_another_hss_that_comes_after_an_outage(imslab):
    imslab("up", *sets({**OPEN, "sip.t1": 40}))
    imslab("step", "stop hss")
    alice = Phone(imslab)
    assert alice.register().status == 504
    listener = borrow(imslab, "hss", "fd00::4", socket.SOCK_STREAM, 3868)
    listener.listen()
    peers = {}
    for link, address in (listener.accept() for _ in range(2)):
        peers[address[0]] = Cx(link, "hss")
        peers[address[0]].reopen()
    icscf, scscf = peers["fd00::2"], peers["fd00::3"]
    first, done = avp(297, avp(266, 10415), avp(298, 2001)) + avp(603, avp(604, 1)), avp(268, 2001)
    item = avp(612, avp(613, 1), avp(608, "SIP Digest"), avp(635, avp(121, "0" * 32)))
    for answer, status in (([done], 500), ([done, item, avp(599, "unknown")], 504), ([done, item], 401)):
        request = alice.send("REGISTER", "sip:ims.test", {"To": "<sip:alice@ims.test>"})
        icscf.answer(300, first)
        scscf.answer(303, *answer)
        assert alice.response(request).status == status
    user = avp(1, "user1@ims.test")
    long = avp(606, f"<a>{' ' * 20000}<Identity>sip:user1@ims.test</Identity></a>")
    assert [scscf.ask(*words, to="scscf")[0] for words in (
        (305, user, long), (305, user, avp(606, "<a/>")), (304, avp(1, "x"), avp(615, avp(616, 0))),
        (304, user, avp(615, avp(616, 0))), (305, user, long))] == [2001, -5009, -5001, 2001, -5001]


def test_our_own_messages_have_what_ts_24_229_asks_for(imslab):
    run = imslab.run({"timeline": "call; wait 450s; handover; wait 450s; hangup; call cn", "users": 2, "users.voice": 1,
                      "mip.return_routability": "on", "access.auth": "eap-aka"}, "--scheme", "mip-ims")["mip-ims"]
    assert not tshark(run, """_ws.malformed || radius.Acct_Terminate_Cause || sdp.media_attr contains "e2e"
        || (frame.interface_name == "cn" && sip.P-Access-Network-Info)
        || (frame.interface_name == "ue" && sip.P-Charging-Vector)
        || (frame.interface_name == "icscf" && sip.Method == "REGISTER"
            && !(sip.Require == "path" && sip.P-Charging-Vector))
        || (esp && frame.interface_name != "ue" && sip.Method == "INVITE" && !(sip.Proxy-Require && sip.Allow))
        || (frame.interface_name == "scscf" && sip.Method == "SUBSCRIBE" && !sip.P-Asserted-Identity)""", "sip.To")
    rows = tshark(run, "sip.Status-Code == 180 || rtcp || mip6.ba.lifetime || diameter.EAP-Master-Session-Key",
                  "frame.interface_name", "sip.Status-Code", "rtcp.ssrc.cum_nr", "mip6.ba.lifetime",
                  "diameter.Session-Id")
    assert {node for node, rang, *_ in rows if rang} >= {"ue", "cn"}
    assert max(int(row[2]) for row in rows if row[2] and row[0] == "cn") == run["handovers"][0]["lost_packets"]
    assert [row[3] for row in rows].count("105") == 4 and len({row[4] for row in rows if row[4]}) == 4


AUDIO = ("m=audio 4000 RTP/AVP 0 100 101", "a=rtpmap:100 telephone-event/16000", "a=rtpmap:101 telephone-event/8000")


@pytest.mark.parametrize("uri", ["sip:15550100;phone-context=ims.test@ims.test;user=phone", "sip:0015550100@ims.test",
                                 "sip:15550100@ims.test", "tel:5550100;phone-context=+1", "sip:[fd00::c01]"])
def test_a_number_is_found_as_people_dial_it_and_a_proxy_answers_for_itself(phones, uri):
    assert phones().ask("OPTIONS", uri).status == 200


def test_a_body_with_zero_bytes_passes_whole(phones):
    alice, bob = phones(), phones("bob")
    alice.send("MESSAGE", "sip:bob@ims.test", {"Content-Type": "application/octet-stream"}, "\0\1\0hi\0")
    request = bob.request("MESSAGE")
    bob.reply(request, 200)
    assert request.endswith("\r\n\r\n\0\1\0hi\0")


def test_an_offer_may_be_one_part_and_an_unchanged_answer_keeps_its_version(phones):
    def body(handling):
        return (f"--b\r\nContent-Type: application/x\r\nContent-Disposition: render;handling={handling}\r\n\r\n\0\r\n"
                f"--b\r\nContent-Type: application/sdp\r\n\r\n{sdp(*AUDIO)}\r\n--b--\r\n")
    alice, kind = phones(), {"Content-Type": 'multipart/mixed; boundary="b"'}
    assert alice.ask("INVITE", "sip:cn@ims.test", kind, body("required")).status == 415
    answers = [alice.ask("INVITE", "sip:cn@ims.test", kind, body("optional"))]
    assert "RTP/AVP 0 101\r" in answers[0] and "a=rtpmap:101 telephone-event/8000" in answers[0]
    for more in ([], ["a=sendonly"]):
        alice.within(answers[-1], "ACK")
        answers.append(alice.response(alice.within(answers[0], "INVITE", body=sdp(*AUDIO, *more))))
    alice.within(answers[-1], "ACK")
    assert [int(answer.split("o=- 1 ")[1].split()[0]) for answer in answers] == [1, 1, 2]
    assert alice.response(alice.within(answers[0], "BYE")).status == 200


def test_only_its_owner_can_replace_a_call(phones):
    alice, bob = phones(), phones("bob")
    first = alice.ask("INVITE", "sip:cn@ims.test", body=sdp(*AUDIO))
    alice.within(first, "ACK")
    tags = [first(name).split("tag=")[1] for name in ("To", "From")]
    replaces = {"Replaces": f"{first('Call-ID')};to-tag={tags[0]};from-tag={tags[1]}"}
    assert bob.ask("INVITE", "sip:cn@ims.test", replaces, sdp(*AUDIO)).status == 481
    second = alice.ask("INVITE", "sip:cn@ims.test", replaces, sdp(*AUDIO))
    alice.within(second, "ACK")
    assert second.status == 200 and alice.response(alice.within(second, "BYE")).status == 200


def test_the_proxy_opens_a_connection_to_a_phone_that_has_closed_its_own(imslab):
    imslab("up", *sets(OPEN))
    listener = borrow(imslab, "ue", "fd00:a:1::2", socket.SOCK_STREAM, 5080)
    listener.listen()
    alice, bob = Phone(imslab), Phone(imslab, "bob", tcp=True)
    bob.contact = "<sip:bob@[fd00:a:1::2]:5080;transport=tcp>"
    assert alice.register().status == bob.register().status == 200
    bob.socket.close()
    request = alice.send("MESSAGE", "sip:bob@ims.test")
    bob.socket = listener.accept()[0]
    bob.reply(bob.request("MESSAGE"), 200)
    assert alice.response(request).status == 200


def test_identities_follow_the_profile_and_each_reason_of_an_rtr_has_its_event(imslab):
    imslab("up", *sets(OPEN))
    alice, bob = Phone(imslab), Phone(imslab, "bob")
    assert alice.register().status == bob.register().status == 200
    imslab("step", "stop hss")
    listener = borrow(imslab, "hss", "fd00::4", socket.SOCK_STREAM, 3868)
    listener.listen()
    scscf = Cx(next(link for link, at in iter(listener.accept, None) if at[0] == "fd00::3"), "hss")
    scscf.reopen()
    profile = "".join(f"<PublicIdentity><BarringIndication>{barred}</BarringIndication><Identity>{uri}</Identity>"
                      "</PublicIdentity>" for barred, uri in (
                          (0, "sip:alice@ims.test"), (0, "tel:+4930123"), (1, "sip:hidden@ims.test")))
    assert scscf.ask(305, avp(1, "alice@ims.test"), avp(606, profile), to="scscf")[0] == 2001
    assert bob.ask("MESSAGE", "sip:hidden@ims.test").status == 404
    bob.send("MESSAGE", "tel:+4930123")
    alice.reply(alice.request("MESSAGE"), 200)
    alice.send("MESSAGE", "sip:bob@ims.test", {"P-Preferred-Identity": "<sip:hidden@ims.test>"})
    assert bob.request("MESSAGE").all("P-Asserted-Identity") == ["<sip:alice@ims.test>", "<tel:+4930123>"]
    for phone, reason, event in ((alice, 2, "deactivated"), (bob, 0, "rejected")):
        phone.ask("SUBSCRIBE", f"sip:{phone.name}@ims.test", {"Event": "reg"})
        first = phone.request("NOTIFY")
        phone.reply(first, 200)
        assert ('aor="tel:+4930123"' in first) == (phone is alice) and "hidden" not in first
        scscf.ask(304, avp(1, f"{phone.name}@ims.test"), avp(615, avp(616, reason)), to="scscf")
        assert f'event="{event}"' in phone.request("NOTIFY")


def test_the_pcscf_keeps_its_server_port_at_a_refresh(imslab):
    run = imslab.run({"registration.expires": "2s", "timeline": "wait 3s"}, "--scheme", "ims")["ims"]
    ports = tshark(run, 'sip.Status-Code == 401 && frame.interface_name == "ue"', "sip.sec_mechanism.port_s",
                   "sip.sec_mechanism.port_c")
    assert len({server for server, _ in ports}) == 1 and len({client for _, client in ports}) == len(ports) > 2
