"""The command that shows the harvest rules that come with gmacs."""

from typing import Annotated

from typer import Argument

from gmacs.cli import terminal
from gmacs.cli.commands import app
from gmacs.errors import InputError, not_one_of


@app.command()
def rules(
    name: Annotated[str | None, Argument(help="The rule to print. Without one, they are listed.")] = None,
) -> None:
    """Print a harvest rule, to copy into model.toml and change."""
    from gmacs.resources import harvest_rules

    texts = {each: path.read_text(encoding="utf-8") for each, path in harvest_rules().items()}
    if name is None:
        terminal.say_pairs({each: text.splitlines()[0].removeprefix("# ") for each, text in texts.items()})
    elif name in texts:
        terminal.say(f"\n{texts[name].rstrip()}")
    else:
        raise InputError(not_one_of(name, texts, "rule"))
