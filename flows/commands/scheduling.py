"""`serve`."""

import datetime
from contextlib import suppress
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer
from typer import Option

from valuation.errors import NotReady
from valuation.files.named import filled

from ..periods import Period
from ..terminal import say
from . import options


def serve(
    portfolio: Annotated[
        str, typer.Argument(metavar="PATTERN", help="As in 'extracts/{date}.csv'; or a .sql query.")
    ],
    basis: Annotated[str, Option(help="The basis file. It too may hold {date} or {year}.")],
    store: options.Store = options.DEFAULT_STORE,
    cron: Annotated[str | None, Option(help="By default, 02:00 after each period's end.")] = None,
    timezone: Annotated[
        str | None, Option(help="Such as Asia/Jakarta. By default, this machine's.")
    ] = None,
    period: Annotated[Period, Option(help="Whose last end is the valuation date.")] = Period.year,
    max_rejects: options.MaxRejects = 0,
    project_years: Annotated[int, Option(min=0, max=200, help="Year-ends to project.")] = 0,
    dask: options.Dask = None,
    retries: Annotated[int, Option(min=0, help="For a late extract or an I/O error.")] = 72,
    retry_seconds: Annotated[float, Option(min=0, help="The wait before each retry.")] = 1200,
    settle_seconds: Annotated[
        float, Option(min=0, help="How long an extract must stay unchanged.")
    ] = 30,
    name: Annotated[str, Option(help="The Prefect deployment's name.")] = "valuation",
    port: Annotated[
        int, Option(min=1, max=65535, help="For the server, if one is started.")
    ] = 4200,
    opening: options.Opening = None,
) -> None:
    """Run the valuation on a schedule, until stopped."""
    from tzlocal import get_localzone_name

    from valuation.basis.loading import checked_settings, load_basis
    from valuation.basis.parsing import toml_of
    from valuation.checks.verdict import check_acceptances
    from valuation.store.runs import opening_for, published

    from ..privacy import keep_private

    zone, cron = timezone or get_localzone_name() or "UTC", cron or period.default_cron
    try:
        ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        raise typer.BadParameter(f"{zone!r} is no time zone.", param_hint="--timezone") from None
    # Slips show now, and not on the night.
    today = datetime.date.today()
    filled(portfolio, today)
    opening_for(published(store), datetime.date.max, opening)
    if filled(basis, today) == basis:
        with suppress(NotReady):
            # A file that is named by its date may have yet to arrive.
            load_basis(Path(basis), today)
        settings = checked_settings(toml_of(Path(basis).read_bytes(), basis), basis)
        check_acceptances(settings, basis)

    keep_private()
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from ..parent import as_parent
    from ..resuming import resume
    from ..scheduled import scheduled_valuation
    from ..server import prefect_server, secret_file

    try:
        schedule = Cron(cron, timezone=zone)
    except ValueError:
        raise typer.BadParameter(f"{cron!r} is no cron expression.", param_hint="--cron") from None
    parameters = {
        "portfolio": portfolio,
        "basis": basis,
        "store": str(store),
        "folder": str(Path.cwd()),
        "timezone": zone,
        "period": period.value,
        "max_rejects": max_rejects,
        "project_years": project_years,
        "dask": dask,
        "retries": retries,
        "retry_seconds": retry_seconds,
        "settle_seconds": settle_seconds,
        "opening": opening,
    }
    with prefect_server(ui_port=port) as address, as_parent():
        if address:
            say(f"Prefect's UI is at {address}")
            say(f"It asks for the secret in {secret_file()}. For the `prefect` command, set")
            say(f"PREFECT_API_AUTH_STRING to that secret, and PREFECT_API_URL to {address}/api.")
        say(f"Serving scheduled-valuation/{name} on '{cron}' in {zone}. Ctrl-C stops it.")
        for day in resume(f"{scheduled_valuation.name}/{name}", parameters):
            say(f"The run for {day} was cut off, and is taken up again.")
        scheduled_valuation.serve(
            name,
            schedule=schedule,
            parameters=parameters,
            # A run that falls due while this is stopped is then late, and is not lost.
            pause_on_shutdown=False,
            # Late runs must go in date order, since each opens from the one before.
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
