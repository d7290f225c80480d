"""`python -m panel_effects`, for where `panel-effects` is not on the PATH."""

from panel_effects.cli.main import main

if __name__ == "__main__":
    main(prog_name="python -m panel_effects")
