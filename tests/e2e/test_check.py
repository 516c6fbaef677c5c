"""imslab check: it finds planted mistakes, and raises no false alarm."""
import shlex

import pytest

from lab import PLAIN, Imslab, sets
from planted import PLANTED, UNCHECKED
from student import edited, tutorial_scheme, write
from web import Server

RULES = "restored bye leftover secrecy protection crash works authentic downgrade keys memory".split()


@pytest.fixture
def fast(imslab):
    """The build without sanitizers, as a check is thousands of runs."""
    return Imslab(imslab.home, PLAIN)


def planted(imslab, model, edits):
    return write(imslab, edited(imslab("example", f"{model}.c").stdout, edits))


def test_the_planted_mistakes_cover_every_rule():
    assert len(PLANTED) >= 30 and {rule for rule, _, _ in PLANTED.values()} == set(RULES)


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_mistake_is_found(fast, name):
    rule, model, edits = PLANTED[name]
    page = fast.json("check", "--quick", "--scheme", planted(fast, model, edits), status=1)
    found = {violation["rule"]: violation for violation in page["violations"]}
    assert rule in found, [violation["text"] for violation in found.values()]
    assert {each["rule"] for each in page["rules"] if not each["held"]} == set(found)
    if rule in ("crash", "authentic"):
        fast(*shlex.split(found[rule]["command"])[1:], status=1)


@pytest.mark.parametrize("scheme", "ims mip-ims sctm fim emsa bound ims-reinvite transfer anchor relay".split())
def test_a_built_in_scheme_passes(fast, scheme):
    page = fast.json("check", "--scheme", scheme, "--quick")
    assert page["violations"] == [] and page["warnings"] == [] and page["tried"] > 100
    assert [each["rule"] for each in page["known"]] == (
        ["authentic"] if scheme == "bound" else ["exposure"] * (scheme in ("sctm", "fim", "emsa", "relay")))


def test_the_tutorial_s_scheme_passes_and_the_page_has_its_parts(imslab):
    page = imslab("check", "--quick", "--scheme", write(imslab, tutorial_scheme())).stdout
    assert "Mine passes" in page and page.count(" held ") >= len(RULES)
    assert "With there and back, predict gives" in page
    assert "IMS re-INVITE" in page and "evidence, and no proof" in page


def test_a_wrong_prediction_is_only_a_warning(fast):
    page = fast.json("check", "--quick", "--scheme", planted(fast, "fim", {"2 * p->c2) + 3 * p->C;": "2 * p->c2);"}))
    assert "predict gives 102 ms, and the packets show 486 ms" in page["warnings"][0]


@pytest.mark.parametrize("scheme, params", [
    ("anchor", {"delay.access2": 600}), ("fim", {"registration.expires": "2s"}),
    ("anchor", {"access_networks": 3, "timeline": "call; warn 3; hangup; break 2"}),
    ("sctm", {"timeline": "call; warn 2; wait 50ms; hangup; break 2; call cn; wait 200ms; hangup"})])
def test_explore_raises_no_false_alarm(fast, scheme, params):
    assert fast.json("explore", "--scheme", scheme, "--depth", 1, "--wide", *sets(params))["violations"] == []


@pytest.mark.parametrize("engine", ["real", "virtual"])
def test_a_staged_attack_is_judged_by_what_it_achieved(imslab, engine):
    path = planted(imslab, *PLANTED["vouches-blindly"][1:])
    run = imslab.run({"attack": "outside-sa", "sip.t1": 50}, "--scheme", path, engine=engine, status=1)["mine"]
    assert run["attack"]["accepted"] and "moved the victim's registration" in run["error"]


@pytest.mark.parametrize("fault", ["move 70", "hangup after 70", "alter 66", "forge 65 after 60", "steal 65 To"])
def test_a_misspelt_disturbance_gets_an_example(imslab, fault):
    assert "write it as in" in imslab("run", "--engine", "virtual", "--set", f"faults={fault}", status=2).stderr


def test_the_server_checks_a_source_in_the_sandbox_and_a_violation_can_be_opened(fast):
    server = Server(fast, "--compile")
    source = edited(fast("example", "fim.c").stdout, UNCHECKED)
    violation, = server("POST", "check", {"source": source, "quick": True})["violations"]
    run, = server("POST", "preview?flow=mine", {"source": source, "params": violation["params"]})["runs"]
    assert violation["rule"] == "authentic" and run["attack"]["accepted"]
    assert {m["number"] for m in violation["messages"]} <= {m["number"] for m in run["flow"]["messages"]}


SHORT = {"settle.deregister": "on", "registration.expires": "3s"}


@pytest.mark.parametrize("scheme, seed, params", [
    ("relay", 2, {"case": "sp", "faults": "hangup cn after 64; delay 71 105ms"}),
    ("ims", 2, {"faults": "drop 97; move after 98"}),
    ("bound", 2, {**SHORT, "faults": "move after 164"}),
    ("ims-reinvite", 3, {"case": "sp", "faults": "move after 86; drop 90"}),
    ("ims", 31, {"case": "sp", "faults": "drop 95; hangup cn after 96; move after 103"}),
    ("ims-reinvite", 31, {**SHORT, "faults": "delay 93 22585ms; drop 97; delay 98 3555ms"}),
    ("ims", 41, {**SHORT, "faults": "drop 101; drop 105; drop 108"}),
    ("transfer", 41, {"case": "sp", "faults": "drop 95; move after 97"}),
    ("mip-ims", 41, {**SHORT, "faults": "drop 95; delay 98 17901ms; drop 102"}),
    ("transfer", 61, {"call": "off", "faults": "delay 36 597ms; call after 66"}),
    ("transfer", 71, {"call": "off", "faults": "call after 56; move after 57; delay 59 39110ms"}),
    ("transfer", 81, {"call": "off", "faults": "call after 36; delay 37 12326ms; delay 56 1317ms"}),
    ("transfer", 11, {"faults": "drop 63; delay 82 117ms"}),
    ("emsa", 3, {**SHORT, "faults": "drop 84; drop 87; hangup cn after 89"})])
def test_what_a_long_check_has_found_stays_mended(imslab, scheme, seed, params):
    run = imslab.run({**params, "settle": "400s"}, "--scheme", scheme, "--seed", seed, near=False)[scheme]
    assert run["status"] == "ok" and run["resources"]["scscf"][-1]["calls"] == 0


def test_a_phone_that_cannot_hang_up_for_want_of_its_pcscf_says_so(imslab):
    params = {**SHORT, "faults": "stop pcscf2 after 140; hangup ue after 150"}
    run = imslab.run(params, "--scheme", "bound", "--seed", 11, near=False, status=1)["bound"]
    assert "the registration of user1 failed" in run["error"]


def test_a_refresh_that_is_tried_again_is_not_taken_for_a_leftover(imslab):
    params = {"caller": "cn", "faults": "drop 80; delay 87 18605ms; stop scscf after 90", "settle": "400s"}
    run = imslab.run(params, "--scheme", "sctm", "--seed", 21, near=False, status=1)["sctm"]
    assert {reading["transactions"] for reading in run["resources"]["pcscf2"]} >= {0, 2}
