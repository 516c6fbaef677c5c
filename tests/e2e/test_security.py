"""Each attack is refused, shows in the ladder, and leaves the subscriber's binding as it was."""
import pytest

from lab import FAST, SCENARIOS, SCHEMES, tshark

REFUSALS = {
    "wrong-key": "403 Authentication Failed",
    "replay": "403 Wrong or Replayed Credentials",
    "outside-sa": "403 Not Protected",
    "unknown-pcscf": "403 Unknown P-CSCF",
    "changed-icv": "[dropped: wrong ICV]",
    "altered-security-client": "494 Security Agreement Was Altered",
    "no-common-algorithm": "494 No Algorithm in Common",
}


@pytest.mark.parametrize("attack", REFUSALS)
def test_an_attack_is_refused(imslab, attack):
    runs = imslab.run({}, SCENARIOS / f"attack-{attack}.yaml")
    assert list(runs) == SCHEMES
    for scheme, run in runs.items():
        before, after = imslab("flow", run["id"]).stdout.split(":: attack")
        no_such_method = attack == "unknown-pcscf" and scheme not in FAST
        assert ("405 Method Not Allowed" if no_such_method else REFUSALS[attack]) in after
        assert ("[dropped: replayed]" in after) == (attack == "replay")
        assert "200 OK (BYE)" in after
        assert run["attack"]["accepted"] is False and run["attack"]["answer"] in after
        altered_emsa = (attack, scheme) == ("altered-security-client", "emsa")
        assert open(f"{run['dir']}/logs/scscf.log").read().count("is bound to") == 2 + altered_emsa
        assert (REFUSALS["altered-security-client"] in before) == altered_emsa
        assert run["handovers"][0]["completed_by"] == ("ims" if altered_emsa else scheme)


def test_changed_icv_is_bad_for_tshark_too(imslab):
    run = imslab.run({"attack": "changed-icv"}, "--scheme", "fim")["fim"]
    assert tshark(run, "esp.icv_bad == 1", "frame.interface_name") == [["pcscf2"]]


@pytest.mark.parametrize("side", ["ue", "hss"])
def test_a_stale_sqn_is_resynchronised_once(imslab, side):
    for scheme, run in imslab.run({}, SCENARIOS / f"attack-sqn-{side}-ahead.yaml").items():
        assert imslab("flow", run["id"]).stdout.count("REGISTER [AUTS]") == 3  # one for each hop
        assert open(f"{run['dir']}/logs/hss.log").read().count("from AUTS") == 1
        assert run["handovers"][0]["completed_by"] == scheme


def test_a_relayed_authentication_passes_an_unbound_tunnel_only(imslab):
    runs = imslab.run({"engine": "virtual"}, SCENARIOS / "attack-relay.yaml")
    assert runs["ims"]["attack"] == {"accepted": True, "answer": "200 OK (REGISTER)"}
    assert runs["bound"]["attack"]["accepted"] is False
    assert "401 Proof of Another Tunnel" in imslab("flow", runs["bound"]["id"]).stdout.split(":: attack")[1]
    bindings = {name: open(f"{run['dir']}/logs/scscf.log").read().count("is bound to") for name, run in runs.items()}
    assert bindings == {"ims": 3, "bound": 2}
    keyed = imslab.run({"engine": "virtual", "gm.security": "ipsec"}, SCENARIOS / "attack-relay.yaml",
                       "--scheme", "ims")
    assert keyed["ims"]["attack"] == {"accepted": False, "answer": "421 Security Agreement Required (REGISTER)"}
