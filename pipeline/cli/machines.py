"""Commands that prepare a machine for work."""

from typing import Annotated

import typer


def node(
    context: typer.Context,
    address: Annotated[
        str | None, typer.Option(metavar="HEAD:PORT", help="Join this head; else be the head.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="IP", help="This machine's address in the cluster.")
    ] = None,
) -> None:
    """Run a cluster's node until stopped. Other options go to `ray start`."""
    from pipeline.workers.node import run_node

    run_node(address, host, context.args)


def compile_solvers(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[SOLVER]...", help="By default all.")
    ] = None,
) -> None:
    """Compile built-in solvers ahead of their first use."""
    from solvers.catalog import solver_names
    from solvers.precompile import precompile

    precompile(names or solver_names())
