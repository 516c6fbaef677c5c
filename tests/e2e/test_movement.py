"""Repeated movement, imperfect links and failures, under all five schemes."""
import collections

import pytest

from lab import COUNTS, FAST, SCENARIOS, SCHEMES, assert_dissected, assert_predicted, counts, tshark


def example(imslab, name, params=(), *words):
    runs = imslab.run(params, SCENARIOS / f"{name}.yaml", *words)
    assert words or list(runs) == SCHEMES
    return runs


def assert_clean(run, moves):
    assert [(row["from"], row["to"]) for row in run["handovers"]] == moves
    for row in run["handovers"]:
        assert_predicted(run, row)
        assert (counts(row), row["completed_by"]) == (COUNTS[run["scheme"]], run["scheme"])


def assert_call_survived(imslab, run):
    assert ("pcscf2", "ue", "BYE") in [(m["from"], m["to"], m["label"]) for m in imslab.flow(run)]


def test_four_networks_in_turn(imslab):
    for run in example(imslab, "four-networks").values():
        assert_clean(run, [(1, 2), (2, 3), (3, 4), (4, 1)])
    radios = tshark(run, 'sip.Method == "INVITE" && frame.interface_name == "scscf"', "sip.P-Access-Network-Info")
    assert [radio[:4] for radio, in radios] == ["IEEE", "3GPP", "IEEE", "IEEE", "IEEE"]


def test_many_handovers_use_up_neither_ports_nor_sas(imslab):
    """More registrations than there are protected ports."""
    zero = {f"delay.{name}": 0 for name in "access1 access2 backhaul1 backhaul2 core1 core2 hss internet".split()}
    for run in imslab.run({**zero, "handovers": 210, "dwell": 0}, "--scheme", "ims,fim,emsa").values():
        assert [row["completed_by"] for row in run["handovers"]] == [run["scheme"]] * 210
        for samples in run["resources"].values():
            assert max(sample["sas"] for sample in samples) <= 24


def test_a_timeline_changes_a_link_and_the_prediction_follows(imslab):
    runs = example(imslab, "timeline")
    for run in runs.values():
        assert_clean(run, [(1, 2), (2, 1)])
    assert runs["sctm"]["handovers"][1]["predicted_ms"] == 2 * 40 + 3 * (40 + 4 + 10 + 10)
    last = [m for m in imslab.flow(runs["fim"]) if m["to"] == "ue"][-1]
    assert (last["label"], last["phase"], last["secure"]) == ("200 OK (REGISTER)", "deregistration", True)


def test_the_network_deregisters_and_the_ue_comes_back(imslab):
    for run in example(imslab, "deregistration").values():
        told = [m for m in imslab.flow(run) if m["phase"] == "deregistration" and m["at_ms"] < 0]
        assert {("ue", "NOTIFY"), ("pcscf1", "NOTIFY"), ("hss", "SAR")} <= {(m["to"], m["label"]) for m in told}


def test_a_trace_decides_the_move_and_warns_sctm(imslab):
    runs = example(imslab, "signal-trace")
    for run in runs.values():
        assert_clean(run, [(1, 2)])
    events = {e["event"]: e for e in imslab.json("flow", runs["sctm"]["id"])["events"]}
    assert (events["warning"]["at_ms"], events["link_down"]["lead_ms"]) == (-200, 200)


def test_a_walk_moves_there_and_back(imslab):
    for run in example(imslab, "signal-walk").values():
        assert [(row["from"], row["to"]) for row in run["handovers"]] == [(1, 2), (2, 1)]


def test_hops_are_real_routers(imslab):
    runs = example(imslab, "hops")
    for run in runs.values():
        assert_clean(run, [(1, 2)])
    assert runs["sctm"]["handovers"][0]["predicted_ms"] == 2 * 20 + 3 * (20 + 6 + 12 + 20)
    assert {limit for limit, in tshark(runs["fim"], "rtp", "ipv6.hlim")} == {"59"}


def test_without_a_call_everyone_registers_in_full(imslab):
    for scheme, run in example(imslab, "no-call").items():
        row = run["handovers"][0]
        assert (counts(row), row["media_gap_ms"]) == ((4, 8, 6), None)
        assert row["completed_by"] == ("mip-ims" if scheme == "mip-ims" else "ims")
        assert row["fallback_cause"] == ("no call was up, so there was no session to continue" if scheme in FAST
                                         else None)
        assert row["signalling_ms"] == row["predicted_ms"] == (200 if scheme == "mip-ims" else 156)
        last = [m for m in imslab.flow(run) if m["critical"]][-1]
        assert (last["label"], last["at_ms"]) == ("200 OK (REGISTER)", row["signalling_ms"])


def test_an_incoming_call_is_located_with_lir(imslab):
    for run in example(imslab, "incoming-call").values():
        assert_clean(run, [(1, 2)])
        assert_call_survived(imslab, run)
    assert tshark(run, "diameter.cmd.code == 302", "frame.interface_name") == [["hss"], ["icscf"]]


def test_ten_percent_loss_is_survived_and_reported(imslab):
    runs = example(imslab, "lossy", {"handovers": 6, "sip.t1": 100, "sctm.lead": 300})
    rows = [row for run in runs.values() for row in run["handovers"]]
    assert len(rows) == 30
    assert sum(row["retransmissions"] for row in rows) > 5
    for scheme, run in runs.items():
        for row in run["handovers"]:
            assert row["completed_by"] == "ims" or counts(row)[1:] == COUNTS[scheme][1:]
    assert any(m["lost"] and m["protocol"] == "sip" for m in imslab.flow(runs["ims"]))


def test_loss_and_reordering_on_cx_do_not_confuse_the_analysis(imslab):
    run = imslab.run({"loss.hss": "10%", "jitter.hss": 4, "handovers": 4, "sip.t1": 2000}, "--scheme", "ims")["ims"]
    assert [counts(row) for row in run["handovers"]] == [COUNTS["ims"]] * 4


def test_the_seed_decides_which_frames_are_lost(imslab):
    def received(seed):
        run = imslab.run({"loss.internet": "20%", "sip.t1": 100, "timeline": "call; wait 1500ms"}, "--scheme", "ims",
                         "--seed", seed)["ims"]
        return [n for n, in tshark(run, 'rtp && frame.interface_name == "ue"', "rtp.seq")][:40]
    assert received(5) == received(5) != received(6)


def test_a_rate_adds_the_time_of_each_frame(imslab):
    for run in example(imslab, "narrow").values():
        on_radio = [m["bytes"] for m in imslab.flow(run) if m["critical"] and "ue" in (m["from"], m["to"])]
        row = run["handovers"][0]
        assert row["signalling_ms"] >= row["predicted_ms"] + 8 * sum(on_radio) / 256


def test_the_preset_sets_each_radio_and_yields_to_the_user(imslab):
    params = example(imslab, "typical-radio", {"delay.access2": 30, "sip.t1": 100})["fim"]["params"]
    assert [params[key] for key in ("delay.access1", "delay.access2", "loss.access2")] == [5, 30, 0.1]


def test_sip_larger_than_the_mtu_arrives_and_is_in_the_ladder(imslab):
    for run in example(imslab, "fragments").values():
        assert_clean(run, [(1, 2)])
        assert any(m["bytes"] > 3000 and m["to"] == "cn" for m in imslab.flow(run))
    assert tshark(run, "ipv6.fragment", "frame.number")
    assert_dissected(run)


@pytest.mark.parametrize("name", ["dead-pcscf", "grace-passed"])
def test_the_fast_schemes_fall_back_and_the_call_survives(imslab, name):
    for scheme, run in example(imslab, name, {"sip.t1": 200}).items():
        assert run["handovers"][0]["completed_by"] == ("ims" if scheme in FAST else scheme)
        assert_call_survived(imslab, run)
        assert len(tshark(run, 'sip.Method == "INVITE" && !sip.to.tag && frame.interface_name == "cn" && !sip.resend'
                               ' == 1', "frame.number")) == (2 if scheme == "ims" else 1)


@pytest.mark.parametrize("params", [{"sctm.lead": 40}, {"access_networks": 3, "timeline": "call; warn 3; wait 500ms; "
                                                        "break 2; hangup"}], ids=["late", "wrong"])
def test_sctm_falls_back_on_a_bad_warning(imslab, params):
    run = imslab.run(params, "--scheme", "sctm")["sctm"]
    row = run["handovers"][0]
    assert row["completed_by"] == "ims" and row["signalling_ms"] == row["predicted_ms"] == 156 + 3 * 38
    assert_call_survived(imslab, run)


def test_a_late_transfer_does_not_cost_the_fall_back_a_second_uar(imslab):
    params = {"delay.backhaul1": 298, "delay.core2": 256, "delay.pcscf_pcscf": 266, "delay.hss": 81,
              "delay.backhaul2": 0, "delay.core1": 0, "delay.attach": 173, "sctm.lead": 300}
    assert_predicted(imslab.run(params, "--scheme", "sctm")["sctm"])


def test_a_second_uar(imslab):
    assert [counts(run["handovers"][0])[2] for run in example(imslab, "second-uar").values()] == [8, 8, 2, 0, 0]


def test_return_routability(imslab):
    run = example(imslab, "mip-return-routability", {}, "--scheme", "mip-ims")["mip-ims"]
    assert_clean(run, [(1, 2)])
    assert_dissected(run)
    seen = collections.defaultdict(list)
    for node, kind in tshark(run, "mip6.mhtype < 5", "frame.interface_name", "mip6.mhtype"):
        seen[kind].append(node)
    assert seen == {"1": ["ha", "cn"], "2": ["cn"], "3": ["ha", "ue"], "4": ["ue"]}


def test_voice_on_the_home_address_is_tunnelled_and_then_optimised(imslab):
    run = example(imslab, "mip-media-home", {}, "--scheme", "mip-ims")["mip-ims"]
    row = run["handovers"][0]
    assert_dissected(run)
    rows = tshark(run, 'frame.interface_name == "ue" && (rtp || sip.Status-Code == 401)', "frame.time_epoch",
                  "ipv6.nxt")
    headers = dict.fromkeys(header for at, header in rows if float(at) > row["link_down_at"])
    assert list(headers) == ["41,17", "43", "17"]


def test_a_long_call_renews_its_sas_and_stays_reachable(imslab):
    for run in example(imslab, "long-call", {"dwell": 2500}).values():
        assert_call_survived(imslab, run)
        spis = {spi for spi, in tshark(run, 'frame.interface_name == "ue" && esp', "esp.spi")}
        assert len(spis) >= 5
        assert not tshark(run, 'frame.interface_name == "ue" && sip.Method && !esp', "frame.number")


@pytest.mark.parametrize("engine", ["real", "virtual"])
@pytest.mark.parametrize("node,scheme,status", [("scscf", "fim", 408), ("hss", "ims", 504)])
def test_a_stopped_core_fails_the_run_and_does_not_hang(imslab, engine, node, scheme, status):
    params = {"timeline": f"call; stop {node}; wait 100ms; handover", "sip.t1": 50}
    run = imslab.run(params, "--scheme", scheme, status=1, engine=engine)[scheme]
    assert f"ue failed: the registration of user1 failed with {status}" in run["error"]
    assert [row["outcome"] for row in run["handovers"]] == ["dropped"]
