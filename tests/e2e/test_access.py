"""Access authentication, the bound registration and location management."""
import pytest

from lab import COUNTS, SCENARIOS, SCHEMES, assert_dissected, assert_predicted, counts, sets, tshark

CLOSE = {"delay.auth": 15}


@pytest.mark.parametrize("method,trips", [("eap-aka", 2), ("eap-tls", 6)])
def test_eap_runs_before_every_scheme(imslab, method, trips):
    runs = imslab.run({**CLOSE, "access.auth": method})
    for scheme, run in runs.items():
        row = run["handovers"][0]
        assert_predicted(run)
        assert counts(row) == COUNTS[scheme] and row["access_auth_ms"] == 20 + trips * 50
    assert runs["sctm"]["handovers"][0]["predicted_ms"] == 134 + 20 + trips * 50
    assert_dissected(run)
    assert len(tshark(run, "diameter.cmd.code == 268 && diameter.flags.request == 1 && eap", "eap.id")) == 2 * trips
    if method == "eap-tls":
        kinds = {kind for row in tshark(run, "eapol && tls", "tls.handshake.type") for kind in row[0].split(",")}
        assert {"1", "2", "11", "13", "15", "16"} <= kinds
        assert tshark(run, "eap.tls.flags.more_fragments == 1", "eap.id")
    else:
        assert tshark(run, "eapol && eap.aka.subtype == 1", "eap.code") == [["1"], ["2"]] * 2


@pytest.mark.parametrize("fragment,trips", [(200, 10), (1300, 4)])
def test_the_prediction_counts_the_fragments(imslab, fragment, trips):
    run = imslab.run({**CLOSE, "access.auth": "eap-tls", "eap.fragment": fragment}, "--scheme", "sctm")["sctm"]
    row, transfer = run["handovers"][0], 1
    assert (row["home_round_trips"], row["predicted_ms"]) == (trips + transfer, 134 + 20 + trips * 50)


@pytest.mark.parametrize("method", ["eap-aka", "eap-tls", "talm"])
def test_access_authentication_survives_loss_and_hops(imslab, method):
    params = {**CLOSE, "access.auth": method, "loss.access1": "10%", "loss.access2": "10%", "hops.access": 2,
              "delay.hop": 1, "sip.t1": 100, "handovers": 2, "users": 3}
    for run in imslab.run(params, "--scheme", "fim,bound").values():
        assert [row["crowd"]["completed"] for row in run["handovers"]] == [3, 3]


def test_talm_creation_collection_and_the_proof(imslab):
    runs = imslab.run({}, SCENARIOS / "access-talm.yaml")
    assert list(runs) == SCHEMES
    for run in runs.values():
        row = run["handovers"][0]
        assert (run["first_attach"]["access_auth_ms"], row["access_auth_ms"], row["access_proof_ms"]) == (260, 60, 40)
        assert_predicted(run)
    assert_dissected(run)
    steps = [" ".join(step) for step in tshark(run, "talm", "talm.type", "frame.interface_name")]
    assert steps == ["1 ar1", "2 auth", "3 ar1", "4 ue", "5 ar1", "10 ue",
                     "6 ar2", "7 ar1", "8 ar2", "9 ue", "5 ar2", "10 ue"]


def test_a_ticket_is_renewed_while_attached_and_made_anew_after_its_end(imslab):
    params = {**CLOSE, "access.auth": "talm", "talm.lifetime": "2s", "delay.attach": "2100ms", "dwell": "2200ms"}
    run = imslab.run(params, "--scheme", "fim")["fim"]
    labels = [m["label"] for m in imslab.flow(run, "--phase", "access")]
    assert labels.count("TALM Ticket") >= 5 and "TALM Present" not in labels
    assert run["handovers"][0]["access_proof_ms"] is None


def test_the_router_passes_nothing_to_a_station_that_it_has_not_admitted(imslab):
    imslab("up", "--set", "access.auth=eap-aka", "--set", "delay.auth=5", "--set", "call=off")
    assert "to-ue" in imslab("exec", "ar1", "ip", "route", "get", "fd00:a:1::1:1").stdout
    imslab("exec", "ar2", "ip", "route", "get", "fd00:a:2::1:1", status=2)
    imslab("handover")
    imslab("exec", "ar1", "ip", "route", "get", "fd00:a:1::1:1", status=2)
    imslab("down")


@pytest.mark.parametrize("tunnel,trips", [("nas", 1), ("home", 7)])
def test_the_bound_registration(imslab, tunnel, trips):
    run = imslab.run({"bound.tunnel": tunnel, "delay.auth": 60, "handovers": 2}, "--scheme", "bound")["bound"]
    for row in run["handovers"]:
        assert (row["completed_by"], row["home_round_trips"], counts(row)) == ("bound", trips, (4, 4, 6))
        assert_predicted(run)
    assert_dissected(run)
    plain = {key.replace(":", "") for key, in tshark(run, "diameter.Integrity-Key", "diameter.Integrity-Key")}
    used = [line.split(",")[-1][3:35] for line in open(f"{run['dir']}/wireshark/esp_sa")]
    assert [key in plain for key in used[::4]] == [True, False, False]
    # With its separator, as a nonce in base64 may end in "ck=".
    holders = {node for node, in tshark(run, 'sip matches "[;, ][ci]k="', "frame.interface_name")}
    assert "pcscf1" in holders and "ue" not in holders


@pytest.mark.parametrize("fault,reason", [("other-tunnel", "Proof of Another Tunnel"), ("stale-date", "Stale Date"),
                                          ("bad-signature", "Bad Signature")])
def test_a_flawed_bound_registration_gets_the_standard_challenge(imslab, fault, reason):
    run = imslab.run(CLOSE, SCENARIOS / f"bound-{fault}.yaml")["bound"]
    assert run["handovers"][0]["completed_by"] == "ims"
    assert run["handovers"][0]["fallback_cause"] == f"its REGISTER got 401 {reason}"
    assert f"401 {reason}" in imslab("flow", run["id"]).stdout


@pytest.mark.parametrize("method", ["talm", "eap-aka"])
def test_bound_says_why_it_cannot_work_without_a_tunnel(imslab, method):
    run = imslab.run({"access.auth": method}, "--scheme", "bound")["bound"]
    assert "needs a TLS tunnel" in run["handovers"][0]["fallback_cause"]
    assert "needs a TLS tunnel" in imslab("show", "last").stdout


def test_late_proofs_of_the_network_before_do_not_refuse_a_bound_registration(imslab):
    params = {"delay.access1": 0, "delay.backhaul2": 955, "delay.hss": 0, "delay.auth": 4079}
    run = imslab.run(params, "--scheme", "bound")["bound"]
    assert run["handovers"][0]["completed_by"] == "bound"
    assert_predicted(run)


def copies(run):
    return {name: samples[-1]["bindings"] for name, samples in run["resources"].items()
            if name.startswith("ar") and samples[-1]["bindings"]}


def test_a_ring_keeps_two_copies_and_a_central_register_one(imslab):
    base = {"users": 20, "users.voice": 1, "location.nodes": 30}
    ring, central = (imslab.run({**base, "location": kind}, "--scheme", "fim")["fim"] for kind in ("chord", "central"))
    assert sum(copies(ring).values()) == 40 and copies(central) == {"ar30": 20}
    assert central["searches"]["hops"] == 1 < ring["searches"]["hops"] and ring["searches"]["most_hops"] <= 6
    assert ring["searches"]["lookup_ms"] == pytest.approx(5 * ring["searches"]["hops"], abs=0.03)
    assert_dissected(ring)
    found = tshark(ring, 'chord.type == 4 && frame.interface_name == "cn"', "chord.user", "chord.address")
    assert {tuple(row) for row in found} >= {(str(user), f"fd00:a:2::1:{user:x}") for user in range(1, 21)}


def test_after_any_one_router_dies_every_binding_is_found_and_copied_again(imslab):
    timelines = ",".join(f"wait 300ms; stop ar{k}; search; wait 3s; search" for k in range(1, 6))
    runs = imslab.json("sweep", "--scheme", "fim", "--engine", "virtual", *sets({"location": "chord", "users": 12}),
                       "--set", "location.nodes=5", "--set", "sip.t1=300", "--set", "delay.internet=5",
                       "--vary", f"timeline={timelines}")["runs"]
    for run in runs:
        assert (run["searches"]["asked"], run["searches"]["found"], sum(copies(run).values())) == (24, 24, 24)
    assert sum(run["searches"]["from_backup"] for run in runs) > 0


@pytest.mark.parametrize("attack,refusal", [
    ("forged-update", "Location Refused: forged"), ("replayed-update", "Location Refused: replayed"),
    ("expired-ticket", "TALM Refused: expired ticket"), ("stolen-ticket", "TALM Refused: no proof of the key")])
def test_an_attack_on_a_location_or_a_ticket_is_refused(imslab, attack, refusal):
    run = imslab.run({**CLOSE, "location.nodes": 6}, SCENARIOS / f"attack-{attack}.yaml", "--scheme", "fim")["fim"]
    after = imslab("flow", run["id"]).stdout.split(":: attack")[1]
    assert refusal in after and "200 OK (BYE)" in after


@pytest.mark.parametrize("engine", ["virtual", "real"])
def test_routers_that_join_take_the_bindings_that_a_whole_ring_gives_them(imslab, engine):
    base = {"location": "chord", "location.nodes": 8, "users": 20, "users.voice": 0}
    whole = imslab.run({**base, "timeline": "wait 1s"}, "--scheme", "fim")["fim"]
    before = imslab.run({**base, "timeline": "wait 1s; join ar7; join ar8"}, "--scheme", "fim")["fim"]
    grown = imslab.run({**base, "timeline": "wait 1s; search; join ar7; join ar8; search; wait 4s; search"},
                       "--scheme", "fim", engine=engine)["fim"]
    assert "ar7" not in copies(before) and "ar7" in copies(whole) and copies(grown) == copies(whole)
    assert grown["searches"]["found"] == 60
    assert {name for name, in tshark(grown, "chord.type == 9", "frame.interface_name")} == {"ar7", "ar8"}
    assert "without a radio" in imslab("run", *sets({**base, "timeline": "join ar1"}), status=2).stderr


def test_with_tickets_the_session_key_authenticates_the_location_update(imslab):
    def macs(method):
        """Of the same update, before and after a ticket's renewal."""
        params = {"access.auth": method, "location": "central", "location.nodes": 2, "talm.lifetime": "2s"}
        runs = [imslab.run({**params, "timeline": f"wait {wait}; handover; wait 1s"}, "--scheme", "ims")["ims"]
                for wait in ("1ms", "3s")]
        assert all(run["handovers"][0]["location"] for run in runs)
        where = 'chord.type == 1 && frame.interface_name == "ar2" && ipv6.src == fe80::/10'
        return {tshark(run, where, "udp.payload")[0][0] for run in runs}
    assert (len(macs("none")), len(macs("talm"))) == (1, 2)
