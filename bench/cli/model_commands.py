"""The command group of a family of models, such as `feedbench horn`."""

import typer

from bench.cli import model_design, model_solve


def model_commands(command: str, help: str) -> typer.Typer:
    """The shared commands, for the kinds whose row in `simulators.models.kinds` names this `command`.

    A command that is added later under the same name takes the shared one's place.
    """
    app = typer.Typer(help=help, no_args_is_help=True)

    @app.callback()
    def choose_family(ctx: typer.Context) -> None:
        ctx.obj = command

    for shared in (model_solve.solve, model_solve.designs, model_design.optimize, model_design.tolerance):
        app.command()(shared)
    return app
