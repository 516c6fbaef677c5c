"""What the README and the report say is what the experiments give."""
import csv
import re

import pytest

from lab import PLAIN, ROOT, Imslab, sets

TRACE = "time_s,wifi_dbm,lte_dbm|" + "|".join(f"{t / 5},{max(-92, -60 - 4 * t)},-95" for t in range(16))


@pytest.fixture
def fast(imslab):
    return Imslab(imslab.home, PLAIN)


def test_every_figure_of_the_findings_is_an_experiment_s(fast):
    findings = (ROOT / "README.md").read_text().split("## Findings")[1].split("\n## ")[0]
    figures = re.findall(r"([\d,]+)<!--(.*?)\|(.*?)\|(.*?)-->", findings)
    assert len(figures) >= 10
    fast("reproduce", *{chart for _, chart, _, _ in figures}, "--engine", "virtual")
    for written, chart, series, x in figures:
        rows = csv.DictReader((fast.home / f"report/charts/{chart}.csv").open())
        measured, = [float(row["y"]) for row in rows
                     if (row["series"], row["kind"], row["x"]) == (series, "measured", x)]
        assert abs(measured - int(written.replace(",", ""))) <= 0.5, (chart, series, x)


@pytest.mark.parametrize("first", [1, 1001])
def test_under_loss_fim_is_ahead_on_most_seeds_but_not_in_its_worst_cases(fast, first):
    summary = fast.json("run", "--engine", "virtual", "--scheme", "fim,ims-reinvite", "--repeat", 200, "--seed", first,
                        *sets({"loss.access2": "5%", "timeline": "call; handover"}))["summary"]
    pair = summary["pairs"][0]["metrics"]["signalling_ms"]
    fim, other = (group["metrics"]["signalling_ms"]["p95"] for group in summary["groups"])
    assert pair["faster"] == "a" and pair["wins"]["low"] > 0.8 and pair["n"] == 200
    assert fim["low"] <= fim["value"] <= fim["high"] and other["low"] - fim["high"] < 100


def test_many_repeats_print_a_summary_and_no_row_for_each(imslab):
    text = imslab("run", "--engine", "virtual", "--scheme", "ims,fim", "--repeat", 12, "--set", "jitter.hss=2").stdout
    assert text.count("\n") < 24 and "12 of 12" in text


@pytest.mark.parametrize("far", [0, 33, 100, 400])
def test_the_relay_s_gap_does_not_depend_on_the_far_end(imslab, far):
    row, = imslab.run({"delay.internet": far}, "--scheme", "relay", near=False)["relay"]["handovers"]
    assert row["signalling_ms"] == row["predicted_ms"] == 102
    assert max(row["media_gap_ms"], row["uplink_gap_ms"]) <= 120 and row["other_messages"]["call"] == 0


def test_the_relay_works_in_real_time(imslab):
    row, = imslab.run({}, "--scheme", "relay", engine="real")["relay"]["handovers"]
    assert row["outcome"] == "restored" and row["signalling_ms"] >= 102 and row["other_messages"]["call"] == 0


def test_one_gap_has_one_score_however_long_the_call(imslab):
    scores = [imslab.run({"dwell": dwell}, "--scheme", "fim", near=False)["fim"]["quality"]["loss_percent"]
              for dwell in (100, 1000, 9000)]
    assert max(scores) - min(scores) < 0.05


def test_a_handset_s_card_delays_only_the_schemes_that_are_challenged(imslab):
    runs = imslab.run({}, "topo/scenarios/handset.yaml", near=False)
    assert {name: run["handovers"][0]["signalling_ms"] for name, run in runs.items()} == {
        "ims": 1052 + 225, "ims-reinvite": 540 + 225, "fim": 486, "emsa": 461, "relay": 102}


def test_wifi_first_reads_each_radio_on_its_own_scale(imslab):
    still = imslab.run({"signal.trace": TRACE}, "--scheme", "fim")["fim"]
    assert still["handovers"] == [] and "wifi-first" in still["no_move"]
    moved = imslab.run({"signal.trace": TRACE, "signal.policy": "wifi-first"}, "--scheme", "fim")["fim"]
    assert [(row["from"], row["to"]) for row in moved["handovers"]] == [(1, 2)]


def test_a_report_blames_only_the_paper_that_it_is_about(fast):
    causes = [line for line in fast("reproduce", "emsa-12", "--quick").stdout.splitlines() if "A cause" in line]
    assert len(causes) == 1 and "seconds of speech" in causes[0]
