"""The fair baseline, the operators' handovers, and who holds the keys."""
import pytest

from lab import COUNTS, FAST, SCENARIOS, assert_dissected, assert_predicted, counts, sets, tshark

NEW = "ims-reinvite,transfer,anchor"
HOME = ["icscf", "scscf", "hss"]


def play(imslab, schemes, params=(), *words):
    runs = imslab.run(params, "--scheme", schemes, *words, near=False)
    for run in runs.values():
        assert_predicted(run)
    return runs


def rows(runs, key):
    return [[row[key] for row in run["handovers"]] for run in runs.values()]


def test_unwarned_they_lose_voice_and_warned_they_lose_none(imslab):
    runs = play(imslab, NEW, {"handovers": 2})
    assert rows(runs, "signalling_ms") == [[540, 521], [540, 521], [60, 54]]
    assert all(lost > 0 for scheme in rows(runs, "lost_packets") for lost in scheme)
    assert [counts(run["handovers"][0]) for run in runs.values()] == [COUNTS["ims"]] * 2 + [(0, 0, 0)]
    runs = play(imslab, NEW, {"handovers": 2, "warning": "2s"})
    assert rows(runs, "signalling_ms") == [[540, 521], [0, 0], [0, 0]]
    for name in ("transfer", "anchor"):
        assert_dissected(runs[name])
        for end in ("ue", "cn"):
            numbers = sorted(int(n) for n, in tshark(runs[name], f'rtp && frame.interface_name == "{end}"', "rtp.seq"))
            assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) > 200


@pytest.mark.parametrize("params", [
    {"warning": 30}, {"warning": 10, "delay.attach": 100}, {"warning": "60s", "case": "sp", "access.auth": "talm"},
    {"warning": 100, "users": 5, "access_networks": 3}, {"warning": 100, "call": "off"},
    {"warning": 700, "access.auth": "eap-aka", "hops.access": 2, "sip.padding": 3000, "caller": "cn"},
    {"access_networks": 3, "timeline": "call; warn 3; wait 100; break 2; warn 1; hangup; break 1; call; warn 2; "
                                       "handover 2; hangup ue; deregister; register"}])
def test_each_meets_its_prediction_however_it_is_warned(imslab, params):
    assert [len(run["handovers"]) for run in play(imslab, NEW, {"handovers": 3, **params}).values()] == [3] * 3


def test_a_signal_trace_gives_the_warning(imslab):
    assert rows(play(imslab, "transfer,anchor", {}, SCENARIOS / "signal-walk.yaml"), "lost_packets") == [[0, 0]] * 2


def test_the_transfer_replaces_one_leg_and_the_far_end_keeps_its_dialog(imslab):
    run = play(imslab, "transfer", {"warning": "1s"})["transfer"]
    (first,), (second, replaces) = (
        [field for field in row if field] for row in
        tshark(run, 'sip.Method == "INVITE" && frame.interface_name == "scscf"', "sip.Call-ID", "sip.Replaces"))
    assert replaces.startswith(f"{first};to-tag=")
    assert {call for call, in tshark(run, 'sip && frame.interface_name == "cn"', "sip.Call-ID")} == {first}
    assert tshark(run, 'sip.Method == "BYE" && frame.interface_name == "ue"', "sip.Call-ID") == [[first], [second]]
    assert tshark(run, 'count(sip.Contact) == 2 && sip.Contact contains "reg-id=2" && sip.Status-Code == 200', "sip.To")


def test_the_anchor_speaks_gtp_and_ims_sees_nothing(imslab):
    run = play(imslab, "anchor", {"handovers": 2, "dwell": "2s"})["anchor"]
    moves = f"frame.time_epoch >= {run['handovers'][0]['link_down_at']}"
    said = tshark(run, f"gtpv2 && {moves}", "gtpv2.message_type", "gtpv2.hi", "gtpv2.pdn_addr_and_prefix.ipv6")
    assert [int(kind) for kind, _, _ in said] == [32, 33, 34, 35, 99, 100, 32, 33, 99, 100]
    assert said[0][1] in ("1", "True") and len({address for _, _, address in said if address}) == 1
    assert not tshark(run, f'{moves} && (radius || diameter || sip.CSeq.method != "BYE")', "frame.number")
    assert tshark(run, "gtp && rtp", "frame.number") and 129 <= run["quality"]["delay_ms"] <= 130


def test_the_capture_shows_who_has_held_the_keys(imslab):
    runs = play(imslab, f"all,bound,{NEW}", {"handovers": 3, "access_networks": 4, "dwell": "1s"})
    for name, run in runs.items():
        keys = run["handovers"][-1]["keys"]
        proxies = [1, 2, 3, 4] if name in FAST else [1] if name == "anchor" else [4]
        assert [node for node in keys["readers"] if node not in HOME] == [f"pcscf{n}" for n in proxies], name
        assert "scscf" in keys["readers"] and (keys["age_ms"] > 3000) == (name in [*FAST, "anchor"])
    assert "held by pcscf1 pcscf2" in imslab("show", runs["fim"]["id"]).stdout


def test_rekey_gives_fresh_keys_at_no_cost_to_the_call(imslab):
    plain, fresh = (play(imslab, ",".join(FAST), {"handovers": 2, "dwell": 1000, "rekey": on}) for on in ("off", "on"))
    for name in FAST:
        before, (after, back) = plain[name]["handovers"][0], fresh[name]["handovers"]
        assert all(before[key] == after[key] for key in ("media_gap_ms", "lost_packets", "messages", "completed_by"))
        assert (after["keys"]["readers"], back["keys"]["readers"]) == (["pcscf2", *HOME], ["pcscf1", *HOME])
        assert after["keys"]["old_in_use_ms"] == after["signalling_ms"] - 128 + 136
        assert before["keys"]["old_in_use_ms"] is None


@pytest.mark.parametrize("scheme, params", [
    ("ims-reinvite", {}), ("transfer", {}), ("anchor", {}), ("transfer,anchor", {"warning": 600})])
def test_a_short_search_finds_nothing(imslab, scheme, params):
    assert imslab.json("explore", "--scheme", scheme, "--combinations", 20, *sets(params))["violations"] == []


def test_our_experiments_keep_no_capture_until_one_is_asked_for(imslab):
    report = imslab.json("reproduce", "ours-loss", "ours-dead-pcscf", "--quick")
    median, tail = (next(s["points"][0] for s in chart["series"] if (s["name"], s["kind"]) == ("IMS", "measured"))
                    for chart in report["experiments"][0]["charts"])
    assert 1052 <= median["y"] < tail["y"] and tail["n"] == 5
    run = imslab.json("show", 1)
    assert not list(imslab.home.rglob("*.pcapng")) and imslab.flow(run)
    again = imslab.json("rerun", 1)["runs"][0]
    assert again["handovers"] == run["handovers"]
    assert open(f"{run['dir']}/capture.pcapng", "rb").read() == open(f"{again['dir']}/capture.pcapng", "rb").read()
