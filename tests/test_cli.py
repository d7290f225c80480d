"""The command line, from a file to its outputs."""

import html
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import panel_effects as pe
from panel_effects.analysis.methods import METHODS
from panel_effects.cli.main import main

ROLES = "--unit sid --time year --outcome l_homicide --treatment post"


def call(*words, options=""):
    run = CliRunner().invoke(main, [*map(str, words), *options.split()])
    assert run.exception is None or isinstance(run.exception, SystemExit)
    return run


@pytest.fixture
def castle(tmp_path):
    frame = pe.datasets.castle().replace({"south": "=1+1"})
    frame.to_csv(tmp_path / "castle.csv", index=False)
    return tmp_path / "castle.csv"


def test_the_installed_command_prints_one_json_object():
    program = Path(sys.executable).with_name("panel-effects")
    out = subprocess.check_output(
        [program, "demo", "--json", "--budget", "0.3"]
    )
    answer = json.loads(out)
    assert answer["method"] in METHODS
    assert (answer["n_units"], answer["n_periods"]) == (50, 11)
    assert answer["lower"] < answer["att"] < answer["upper"]


def test_the_outputs_agree_and_the_code_reproduces_them(castle):
    page, table, saved = (
        castle.with_suffix(s) for s in (".html", ".out", ".pe")
    )
    run = call(
        "analyze",
        castle,
        "--report",
        page,
        "--effects",
        table,
        "--save",
        saved,
        options=f"{ROLES} --covariates region --method did --json --budget 1",
    )
    answer, effects = json.loads(run.stdout), pd.read_csv(table)
    assert answer["att"] == pytest.approx(0.0668998, abs=1e-6)
    assert effects.upper[0] == pytest.approx(answer["upper"])
    assert "'=1+1" in set(effects.group)
    code = re.search("<code>(.*)</code>", page.read_text("utf-8"), re.S)[1]
    exec(html.unescape(code), scope := {})
    for result in (scope["result"], scope["analysis"].result, pe.load(saved)):
        assert result.effects().upper.iloc[0] == answer["upper"]


def test_help_names_every_method():
    text = "".join(call("analyze", "--help").stdout.split())
    assert all(name in text for name in METHODS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (ROLES.replace("year", "yaer"), "Did you mean 'year'"),
        (f"{ROLES} --method synthetic-dd", "Did you mean 'synthetic-did'"),
        (ROLES.replace("post", "poverty"), "0 or 1"),
        (f"{ROLES} --level 95", "`level` must be"),
        (f"{ROLES} --report no/such/folder.html", "folder"),
        (f"{ROLES} --report a --effects ./a", "different paths"),
        ("--unit sid", "treatment|time"),
    ],
)
def test_bad_input_is_a_message(castle, options, message):
    run = call("analyze", castle, options=options)
    assert run.exit_code == 1 and re.search(message, run.stderr)
    assert not run.stdout


@pytest.mark.parametrize("option", ["--report", "--effects", "--save"])
def test_no_output_replaces_the_input(castle, option):
    before = castle.read_bytes()
    assert call("analyze", castle, option, castle, options=ROLES).exit_code == 1
    assert castle.read_bytes() == before


TIDY = {
    "turnout.csv": (
        "abb year turnout policy_edr,policy_mail_in,policy_motor",
        lambda a: -10 < a["att"] < 10 and "policy_edr" in a["treatments"],
    ),
    "hh2019.csv": (
        "bfs year nat_rate_ord indirect",
        lambda a: 0.5 < a["att"] < 2.5 and len(a["left_out"]) == 283,
    ),
    "gs2020.csv": (
        "district_final cycle general_sharetotal_A_all cand_A_all",
        lambda a: 0.05 < a["att"] < 0.2,
    ),
    "oxcgrt_us_canada_daily.csv": (
        "region_code date confirmed_cases v4_mandatory_vaccination",
        lambda a: a["n_periods"] == 240 and "blank" in a["warnings"][0],
    ),
    "county_small_business_weekly.csv": (
        "countyfips week_end revenue_all merchants_all",
        "0 or 1",
    ),
}


@pytest.mark.parametrize("name", TIDY)
def test_real_files(tidy, name, tmp_path):
    roles, expected = TIDY[name]
    options = (
        "--unit {} --time {} --outcome {} --treatment {} --json --budget 1"
    )
    run = call(
        "analyze",
        tidy(name),
        "--report",
        tmp_path / "report.html",
        options=options.format(*roles.split()),
    )
    if isinstance(expected, str):
        assert run.exit_code == 1 and expected in run.stderr
    else:
        assert expected(json.loads(run.stdout)), run.stdout
