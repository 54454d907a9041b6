"""The `trophic` command. Heavy imports wait until the input has been accepted."""

from pathlib import Path
from typing import Any

import click

from trophic.errors import InputError, TrophicError
from trophic.presentation.runner.parameters import plan
from trophic.presentation.runner.startup import prepare_process

FAILED = 1
BAD_INPUT = 2


class _Commands(click.Group):
    """Shows trophic's own errors as one message, with the exit status that they stand for."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except TrophicError as error:
            failure = BadInput if isinstance(error, InputError) else click.ClickException
            raise failure(str(error)) from None


class BadInput(click.ClickException):
    exit_code = BAD_INPUT


parameter_option = click.option(
    "-p",
    "--parameter",
    "settings",
    nargs=2,
    multiple=True,
    metavar="NAME VALUE",
    help="Change a parameter, a starting value (x0) or t_end. May be repeated.",
)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="trophic", prog_name="trophic")
def main() -> None:
    """Redraw the figures and check the claims of papers on harvested predator-prey systems."""


@main.command()
@click.argument("papers", nargs=-1, metavar="[ID | NOTEBOOK.ipynb]...")
@parameter_option
@click.option(
    "--out",
    type=click.Path(path_type=Path, readable=False),
    default="results",
    show_default=True,
    metavar="DIR",
    help="The folder to write.",
)
def reproduce(papers: tuple[str, ...], settings: tuple[tuple[str, str], ...], out: Path) -> None:
    """Run the papers' notebooks and write a site of the results.

    An ID names a paper that comes with trophic, and a path one of your own. With neither, it
    runs all that come with trophic. The exit status is 0 when the notebooks ran, whatever
    the verdicts, 1 when one failed or was interrupted, and 2 for bad input.

    \b
    Examples:
      trophic reproduce
      trophic reproduce ID -p K 11 --out richer
      trophic reproduce my-model/my-model.ipynb
    """
    parameters = plan(papers, settings)
    prepare_process()

    from trophic.presentation.runner.reproduction import reproduce_papers

    if not reproduce_papers(parameters, out.expanduser()):
        raise click.exceptions.Exit(FAILED)


@main.command()
@click.argument("model", metavar="MODEL.toml")
@click.option(
    "--vary",
    nargs=3,
    multiple=True,
    metavar="NAME LOW HIGH",
    help="Draw the bifurcation diagram in this parameter. Given twice, it adds the map of both.",
)
@parameter_option
@click.option(
    "--out",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    help="The folder to write.  [default: reports/MODEL]",
)
def report(
    model: str,
    vary: tuple[tuple[str, str, str], ...],
    settings: tuple[tuple[str, str], ...],
    out: Path | None,
) -> None:
    """Analyse a model of your own: write a notebook, a page, figures and JSON.

    MODEL.toml is a model file, an XPPAUT file or the id of a model that comes with trophic. The exit
    status is 0 when the report was written, whatever it could not establish, 1 when the notebook
    failed or was interrupted, and 2 for bad input.

    \b
    Examples:
      trophic report my_model.toml --vary E 0 2
      trophic report hastings-powell -p b1 2.2 -p x0 0.5
    """
    prepare_process()

    from trophic.presentation.runner.report_options import read_report_options

    options = read_report_options(model, settings, vary, out)

    from trophic.presentation.runner.reporting import write_report

    if not write_report(options):
        raise click.exceptions.Exit(FAILED)


@main.command()
@click.argument("model", metavar="MODEL")
@click.option(
    "--out",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    help="The folder to write.  [default: the model file's name, without its ending]",
)
def new(model: str, out: Path | None) -> None:
    """Start a companion to a paper of your own: a folder with its model file and a notebook.

    MODEL is a model file, an XPPAUT file or the id of a model that comes with trophic. The notebook
    has one example each of a figure, a formula, a theorem and a harvest claim. Nothing is overwritten.

    \b
    Example:
      trophic new my-model.toml
    """
    from trophic.presentation.explore.commands import shell_line
    from trophic.presentation.scaffold import write_companion

    notebook = write_companion(model, out)
    click.echo(f"Wrote {notebook}")
    click.echo(f"Edit it:  {shell_line(['trophic', 'lab', str(notebook)])}")
    click.echo(f"Run it:   {shell_line(['trophic', 'reproduce', str(notebook)])}")


@main.command(context_settings={"ignore_unknown_options": True})
@click.option(
    "--folder",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Work on copies of the notebooks in DIR. An installed trophic uses trophic-notebooks; "
    "a checkout opens its own notebooks.",
)
@click.argument("jupyter_arguments", nargs=-1, type=click.UNPROCESSED, metavar="[JUPYTER_OPTION]...")
def lab(folder: Path | None, jupyter_arguments: tuple[str, ...]) -> None:
    """Open the notebooks in JupyterLab.

    Give a notebook's path to open one of your own. Other options, such as --no-browser or
    --port 8890, go to JupyterLab.
    """
    from trophic.presentation.lab import open_lab

    open_lab(folder, jupyter_arguments)
