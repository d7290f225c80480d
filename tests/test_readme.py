"""The README's example runs and gives what the README says."""

import re
import subprocess
import sys
from pathlib import Path

from panel_effects.cli.main import main

ROOT = Path(__file__).resolve().parent.parent
README = (ROOT / "README.md").read_text("utf-8")


def test_the_example():
    code = re.search("```python\n(.*?)```", README, re.S)[1]
    assert len(code.splitlines()) == 3
    exec(code, scope := {})
    result = scope["analysis"].result
    assert f"`analysis.result.att` is {result.att:.1f} packs" in README


def test_its_commands_have_real_options():
    commands = re.findall(r"python -m panel_effects (\w+)(.*)", README)
    assert len(commands) == 3
    for name, options in commands:
        command = main.get_command(None, name)
        known = {flag for option in command.params for flag in option.opts}
        assert set(re.findall(r"--[\w-]+", options)) <= known


def test_its_links_lead_somewhere():
    links = re.findall(r"\]\(([^)]+)\)", README)
    assert links and all((ROOT / link).exists() for link in links)


def test_a_simple_fit_loads_no_heavy_library():
    code = """
import sys, panel_effects as pe
pe.DiD().fit(pe.simulate.factor_panel().panel).summary()
print(*{name.split(".")[0] for name in sys.modules})
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    heavy = {"matplotlib", "sklearn", "cvxpy", "torch", "nbdev", "fastcore"}
    assert "pandas" in loaded and not heavy & set(loaded.split())
