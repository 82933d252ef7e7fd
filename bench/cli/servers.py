"""Commands that keep running: serve and sim."""

from typing import Annotated

from typer import Option

from bench.cli import options
from bench.cli.output import console


def serve(
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[str, Option(help="Any address but loopback needs accounts or --token.")] = "127.0.0.1",
    token: Annotated[
        str | None, Option(envvar="FEEDBENCH_TOKEN", help="An access token, until there are accounts.")
    ] = None,
    sim: options.Sim = False,
    replay: options.Replay = None,
    mistakes: options.Mistakes = None,
    operator: options.Operator = None,
    log_scpi: options.LogScpi = None,
    settings: options.Settings = None,
) -> None:
    """Serve the operator's console and the JSON API."""
    from bench.console import server

    out = console()
    with options.open_station(settings, sim, replay, mistakes, log_scpi, one_job=False) as station:
        server.serve(
            station,
            host=host,
            port=port,
            token=token,
            operator=operator,
            announce=lambda message: out.print(message, soft_wrap=True),
        )


def sim(
    vna: Annotated[str, Option(help="pna, e5080, ena, zna, cmt or anritsu.")] = "pna",
    port: Annotated[int, Option(min=0, max=65535, help="On loopback; 0 takes any free port.")] = 5025,
    stage: Annotated[str | None, Option(help="Also a rotary stage: smc100, esp301, zaber or grbl.")] = None,
    stage_port: Annotated[
        int, Option(min=0, max=65535, help="The stage's port; by default any free one.")
    ] = 0,
    replay: options.Replay = None,
    test_ports: Annotated[int, Option(help="4, or 2 for the family's 2-port model.")] = 4,
) -> None:
    """Run a simulated analyser for any client."""
    import time
    from contextlib import closing, suppress

    from bench.errors import InputError
    from bench.live.simulation import Simulation
    from bench.settings import load_settings

    if test_ports not in (2, 4):
        raise InputError(f"--test-ports must be 2 or 4, not {test_ports}.")
    settings = load_settings(
        {
            "vna": {"ports": [1, 2, 3, 4][:test_ports]},
            "simulation": {"vna": vna},
            "stage": {"driver": stage} if stage else None,
        }
    )
    try:
        simulation = Simulation(settings, replay, vna_port=port, stage_port=stage_port)
    except OSError as error:
        raise InputError(f"That port cannot be opened: {error.strerror}. Choose another.") from None
    with closing(simulation), suppress(KeyboardInterrupt):
        if simulation.recordings:
            simulation.recordings.load()
        out = console()
        out.print(f"Simulated {vna} at {simulation.vna.address}")
        if simulation.stage:
            out.print(f"Simulated {stage} at {simulation.stage.address}")
        out.print("Ctrl-C stops it.")
        while True:
            time.sleep(1)
