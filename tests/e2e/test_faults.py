"""Faults by number, and the search for them."""
import pytest

from lab import SCHEMES, assert_dissected, sets, tshark


def play(imslab, scheme, faults="", params=(), status=0):
    return imslab.run({"faults": faults, **dict(params)}, "--scheme", scheme, near=False, status=status)[scheme]


def number(imslab, run, label, sender=None, receiver=None, skip=0):
    """Of the handover's first such message."""
    return sorted(m["number"] for m in imslab.flow(run, "--handover", 1)
                  if m["label"] == label and sender in (None, m["from"]) and receiver in (None, m["to"]))[skip]


def cost(run):
    return run["handovers"][0]["signalling_ms"] - run["handovers"][0]["predicted_ms"]


@pytest.mark.parametrize("scheme, params", [
    ("ims", {}), ("fim", {"sip.padding": 3000}), ("bound", {"bound.tunnel": "home", "eap.fragment": 1300}),
    ("mip-ims", {"mip.return_routability": "on"}), ("sctm", {"location": "chord", "access.auth": "talm"}),
    ("emsa", {"service.scscf": 1, "load.scscf": 100}), ("ims", {"engine": "real"})])
def test_numbers_count_every_message_in_the_order_sent(imslab, scheme, params):
    run = imslab.run(params, "--scheme", scheme)[scheme]
    whole = sorted(imslab.flow(run), key=lambda m: m["number"])
    assert [m["number"] for m in whole] == list(range(1, len(whole) + 1))
    sent = [m["sent_ms"] for m in whole if not m["lost"]]
    assert sent == sorted(sent)
    assert all(whole[m["number"] - 1]["at_ms"] == m["at_ms"] for m in imslab.flow(run, "--handover", 1))


def test_a_drop_changes_nothing_before_it_and_shows_with_its_retransmission(imslab):
    plain = play(imslab, "fim", params={"sip.padding": 2000})
    n = number(imslab, plain, "HANDOVER")
    run = play(imslab, "fim", f"drop {n}", {"sip.padding": 2000})
    assert cost(run) == 500
    lost, again = [m for m in imslab.flow(run) if m["label"] == "HANDOVER" and m["from"] == "ue"]
    assert (lost["number"], lost["lost"], again["resent"], again["sent_ms"] - lost["sent_ms"]) == (n, True, True, 500)
    before = [tshark(r, f"frame.packet_id < {n}", "frame.time_epoch", "udp.payload", "esp.icv") for r in (plain, run)]
    assert before[0] == before[1] and len(before[0]) >= n - 1
    ladder = imslab("flow", run["id"]).stdout
    assert "HANDOVER [lost]" in ladder and "HANDOVER [resent]" in ladder
    assert_dissected(run)


def test_each_kind_of_fault_costs_what_the_protocols_say(imslab):
    plain = play(imslab, "ims")
    uar, register = number(imslab, plain, "UAR"), number(imslab, plain, "REGISTER")
    assert cost(play(imslab, "ims", f"drop {uar}")) == 208
    assert cost(play(imslab, "ims", f"Delay #{register} by 0.3 s")) == 300
    assert cost(play(imslab, "ims", f"delay {register} 800ms")) == 500
    twice = play(imslab, "ims", f"duplicate {uar}, duplicate {register}")
    assert cost(twice) == 0 and twice["handovers"][0]["messages"] == plain["handovers"][0]["messages"]
    assert [m["label"] for m in imslab.flow(twice) if m["repeated"]][:2] == ["REGISTER", "UAR"]


def test_a_stopped_node_sends_nothing_after_its_message(imslab):
    n = number(imslab, play(imslab, "fim"), "Router Advertisement")
    run = play(imslab, "fim", f"stop pcscf1 after {n}")
    assert run["handovers"][0]["completed_by"] == "ims"
    assert max(m["number"] for m in imslab.flow(run) if m["from"] == "pcscf1") < n
    assert "needs cn, which has been stopped" in play(imslab, "fim", f"stop cn after {n}", status=1)["error"]


@pytest.mark.parametrize("faults, cause", [
    ("drop", "number"), ("drop 0", "number"), ("drip 3", "drop"), ("drop 3 4", "one message"), ("delay 3", "how long"),
    ("stop pcscf1 9", "after"), ("stop nobody after 3", "nobody"), ("drop 1;" * 65, "limit of 64")])
def test_a_fault_that_cannot_be_read_is_refused(imslab, faults, cause):
    assert cause in imslab("run", "--engine", "virtual", "--set", f"faults={faults}", status=2).stderr


def test_faults_need_virtual_time_and_a_message_that_is_sent(imslab):
    assert "--engine virtual" in imslab("run", "--set", "faults=drop 3", status=2).stderr
    assert "never reaches message 5000" in play(imslab, "fim", "drop 5000", status=1)["error"]
    (imslab.home / "s.yaml").write_text("engine: virtual\nfaults:\n  - drop 3\n  - delay: 5 10ms\n")
    assert imslab.run({}, "s.yaml", "--scheme", "fim")["fim"]["params"]["faults"] == "drop 3; delay 5 10ms"


@pytest.mark.parametrize("scheme, params", [
    *((scheme, {}) for scheme in SCHEMES), ("bound", {}), ("fim", {"access.auth": "talm"})])
def test_a_short_search_finds_nothing(imslab, scheme, params):
    found = imslab.json("explore", "--scheme", scheme, "--depth", 4, "--combinations", 40,
                        *sets({"dwell": 40, **params}))
    result, = found["schemes"]
    assert found["violations"] == [] and found["tried"] == 1 + 6 * len(result["losses"]) + 40
    assert result["worst_cost_ms"] == max(loss["cost_ms"] for loss in result["losses"]) >= 500
    assert imslab.json("list")["runs"] == []


@pytest.mark.parametrize("words, cause", [
    ("--engine real", "virtual time"), ("--set handovers=0", "no handover"), ("--set users=11", "at most 10"),
    ("--depth 7", "--depth"), ("--time soon", "--time")])
def test_a_search_that_makes_no_sense_is_refused(imslab, words, cause):
    assert cause in imslab("explore", *words.split(), status=2).stderr


def settled(imslab, scheme, faults, params=()):
    """Each fault is (its text with {} for the number, the message's label, its sender) in the run so far."""
    params, texts = {"settle": "400s", **dict(params)}, []
    for text, *message in faults:
        texts.append(text.format(number(imslab, play(imslab, scheme, "; ".join(texts), params), *message)))
    return play(imslab, scheme, "; ".join(texts), params)


@pytest.mark.parametrize("scheme, faults, params", [
    ("fim", [("stop pcscf1 after {}", "Router Solicitation")], {}),
    ("ims", [("delay {} 40s", "INVITE", "scscf")], {}),
    ("bound", [("delay {} 800ms", "EAPOL-Start")], {}),
    ("emsa", [("delay {} 7500ms", "200 EMSA-OK (EMSA-R)")], {}),
    ("emsa", [("delay {} 37s", "EMSA-R", "ue", "pcscf2"), ("delay {} 27s", "EMSA-R", "pcscf1", "scscf", 1)], {}),
    ("emsa", [("drop {}", "Accounting-Off"), ("stop ar1 after {}", "Router Advertisement")], {}),
])
def test_what_the_search_once_found(imslab, scheme, faults, params):
    last = {node: readings[-8] for node, readings in settled(imslab, scheme, faults, params)["resources"].items()
            if len(readings) > 3}
    assert {node: gauges["sas"] for node, gauges in last.items() if gauges["sas"]} == {"ue": 4, "pcscf2": 4}
    assert last["scscf"]["bindings"] == 1 and not any(gauges["calls"] for gauges in last.values())
