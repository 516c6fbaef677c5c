"""A real softphone in the UE's place."""
import pytest

from lab import NEAR, sets, tshark


def phone(imslab, program, params=(), status=0):
    run, = imslab.json("run", "--phone", program, *sets({**NEAR, **dict(params)}), status=status)["runs"]
    assert not imslab.processes()
    return run


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_linphone_gets_its_call_back(imslab, transport):
    imslab.env["TRANSPORT"] = transport
    run = phone(imslab, "linphone", {"dwell": 300})
    row, = run["handovers"]
    assert row["outcome"] == "restored" and row["predicted_ms"] is None and row["lost_packets"] > 0
    assert sum(row["phone"].values()) == pytest.approx(row["signalling_ms"], abs=0.01)
    assert row["phone"]["register_ms"] >= 100 and row["media_gap_ms"] > row["phone"]["notice_ms"] > 0
    moved = f'{transport} && sip.Method == "INVITE" && sip.to.tag && ipv6.src == fd00:a:2::1:1'
    assert tshark(run, moved, "frame.number")
    assert "only the flag --phone" in imslab("rerun", run["id"], status=2).stderr


def test_baresip_s_early_reinvite_waits_for_its_registration(imslab):
    row, = phone(imslab, "baresip", {"grace": "90s"})["handovers"]
    assert row["outcome"] == "restored" and row["phone"]["notice_ms"] > 30000


def test_a_phone_that_is_too_slow_is_dropped_and_the_far_end_is_told(imslab):
    run = phone(imslab, "baresip", {"grace": 300}, status=1)
    assert run["handovers"][0]["outcome"] == "dropped" and "logs/ue.log" in run["error"]
    assert ("BYE", "cn") in [(m["label"], m["to"]) for m in imslab.json("flow", "last")["messages"]]


@pytest.mark.parametrize("program, words", [
    ("./no-such-client", "cannot find the program"), ("echo $IMSLAB_PROXY $IMSLAB_CALLEE; exit 3", "status 3"),
    ("echo $IMSLAB_PROXY $IMSLAB_CALLEE", "[fd00::c01]:5060 sip:cn@ims.test"),
    ("sleep 99 & sleep 99", "never registered")])
def test_a_program_that_is_no_phone_gets_a_clear_error(imslab, program, words):
    assert words in phone(imslab, program, status=1)["error"]


def test_only_the_flag_can_name_a_program(imslab, server):
    (imslab.home / "s.yaml").write_text("schemes: [ims-reinvite]\nphone: touch ran\n")
    for words in (["run", "s.yaml"], ["run", "--set", "phone=touch ran"], ["sweep", "s.yaml", "--vary", "dwell=1,2"]):
        assert "only the flag --phone" in imslab(*words, status=2).stderr
    for route in ("runs", "preview"):
        body = {"schemes": ["ims-reinvite"], "params": {"phone": "touch ran"}}
        assert "only the flag --phone" in server("POST", route, body, status=400)["error"]
    assert "real engine" in imslab("run", "--phone", "true", "--engine", "virtual", status=2).stderr
    assert not list(imslab.home.rglob("ran"))


def test_a_live_lab_s_programs_see_the_move(imslab):
    def look():
        return imslab("exec", "ue", "--", "sh", "-c", "ip -br a; ip -6 route; ip link | grep -c NO-CARRIER").stdout
    imslab("up", *sets(NEAR))
    before = look()
    imslab("handover")
    after = look()
    assert "fd00:a:1::2" in before and "fd00:a:2::2" not in before and before.endswith("\n1\n")
    assert "fd00:a:2::2" in after and "fd00:a:1::2" not in after and after.endswith("\n1\n")
