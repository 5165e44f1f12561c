"""Commands for historians on the network: collect, reread, and the `opcua` group."""

from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from twin.cli.common import Folder, Format, OutputFormat, note, printable, show
from twin.errors import SettingsError, UserError

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

    from twin.pipeline.job import Job
    from twin.plant.live_sources import LiveSource, OpcUaSource

commands = typer.Typer()
opcua = typer.Typer(help="Find an OPC UA server's tags, and set up trust.", no_args_is_help=True)
commands.add_typer(opcua, name="opcua")

Kind = TypeVar("Kind", bound="LiveSource")
SourceName = Annotated[
    str | None, typer.Option("--source", help="The source's name, if there are several.")
]


@commands.command()
def collect(
    folder: Folder,
    source: SourceName = None,
    interval: Annotated[float, typer.Option(min=0.1, help="Seconds between writes.")] = 10,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long.")] = None,
) -> None:
    """Record live OPC UA values until stopped, for servers that keep no history."""
    from twin.pipeline.ingest.live.collect import collect as run
    from twin.pipeline.job import Job
    from twin.plant.live_sources import OpcUaSource

    def tell(news: str) -> None:
        note(f"{datetime.now(job.plant.zone):%Y-%m-%d %H:%M:%S} {news}")

    job = Job.open(folder)
    if not run(job, _sources(job, OpcUaSource, source), interval, tell, seconds):
        raise typer.Exit(1)


@commands.command()
def reread(
    folder: Folder,
    day: Annotated[
        datetime, typer.Option("--from", formats=["%Y-%m-%d"], help="The first day to read again.")
    ],
    source: SourceName = None,
) -> None:
    """Make the next refresh ask OPC UA, PI and SQL historians again for older data."""
    from twin.pipeline.ingest.live.cursors import Cursors
    from twin.pipeline.job import Job
    from twin.plant.live_sources import LiveSource
    from twin.store.lock import writer_lock

    job = Job.open(folder)
    sources = _sources(job, LiveSource, source)
    start = job.start_of(max(day, datetime(1971, 1, 1)).date()).to_pydatetime()
    with writer_lock(folder):
        for each in sources:
            cursors = Cursors(job.store, each.name)
            cursors.rewind(start)
            cursors.save()
            note(f"The next refresh reads {each.name} again from {day.date()}.")


@opcua.command()
def tags(
    folder: Folder,
    words: Annotated[
        list[str] | None, typer.Argument(help="Words that the path, id or description must hold.")
    ] = None,
    source: SourceName = None,
    under: Annotated[str, typer.Option(help="Look only in this folder, such as Plant/RO1.")] = "",
    limit: Annotated[int, typer.Option(min=1, help="The most tags to list.")] = 500,
    format: Format = OutputFormat.table,
) -> None:
    """List or search a server's tags, with their node ids and present values."""
    import pandas as pd

    from connectors.opcua.connection import Session
    from connectors.opcua.nodes import browse
    from twin.pipeline.ingest.live.opcua import server_of

    job, chosen = _one_server(folder, source)
    with Session(server_of(job, chosen)) as session:
        found = list(islice(browse(session, words or [], under), limit + 1))
    columns = ["path", "node", "value", "history", "description"]
    show(pd.DataFrame(map(vars, found[:limit]), columns=columns), format)
    if len(found) > limit:
        note(f"These are the first {limit}. Add words, or use --under or --limit.")
    elif not found:
        note("No tag was found. Try fewer words, another folder, or a user who may see more.")


@opcua.command()
def certificate(
    folder: Folder,
    source: SourceName = None,
    replace: Annotated[bool, typer.Option("--replace", help="Renew an existing one.")] = False,
) -> None:
    """Make the client certificate and private key that encrypted connections need."""
    from connectors.opcua.certificates import encoded_for, first_certificate, new_client_certificate
    from twin.pipeline.ingest.live.opcua import certificates_of
    from twin.store.files import atomic

    files = certificates_of(*_one_server(folder, source))
    for path in (files.client, files.private_key):
        if path.exists() and not replace:
            raise UserError(
                f"{path} exists. Use --replace to renew it; servers must then trust the new one."
            )
    content, key = new_client_certificate()
    made = first_certificate(content)
    with atomic(files.private_key) as key_file, atomic(files.client) as certificate_file:
        key_file.touch(0o600)
        key_file.write_bytes(key)
        certificate_file.write_bytes(encoded_for(files.client, made))
    _describe(made)
    note(f"Have the server's administrator trust {files.client}. Keep {files.private_key} secret.")


@opcua.command()
def trust(
    folder: Folder,
    source: SourceName = None,
    fingerprint: Annotated[
        str | None, typer.Option(help="The SHA-256 or SHA-1 fingerprint it must have.")
    ] = None,
) -> None:
    """Show the server's certificate and pin it, so that no other is accepted."""
    from connectors.opcua.certificates import encoded_for, fingerprints
    from connectors.opcua.connection import Server, server_certificate
    from twin.pipeline.ingest.live.opcua import certificates_of
    from twin.store.files import atomic

    job, chosen = _one_server(folder, source)
    shown = server_certificate(Server(chosen.url, timeout_seconds=chosen.timeout_seconds))
    _describe(shown)
    if fingerprint is None:
        typer.confirm("Does the server's own console show this fingerprint?", abort=True, err=True)
    elif "".join(filter(str.isalnum, fingerprint.lower())) not in fingerprints(shown).values():
        raise UserError(f"{chosen.url} shows another fingerprint, so nothing was pinned.")
    path = certificates_of(job, chosen).server
    with atomic(path) as partial:
        partial.write_bytes(encoded_for(path, shown))
    note(f"Pinned in {path}.{'' if chosen.encrypt else ' Now set encrypt = true on the source.'}")


def _describe(certificate: "Certificate") -> None:
    from connectors.opcua.certificates import fingerprints

    print(f"Subject  {printable(certificate.subject.rfc4514_string())}")
    print(f"Expires  {certificate.not_valid_after_utc.date()}")
    for name, digest in fingerprints(certificate).items():
        print(f"{name:8} {digest}")


def _sources(job: "Job", kind: type[Kind], name: str | None) -> list[Kind]:
    from twin.plant.base import name_key, suggestion
    from twin.plant.live_sources import OpcUaSource

    sources = [source for source in job.plant.sources if isinstance(source, kind)]
    kinds = '"opcua"' if kind is OpcUaSource else '"opcua", "pi" or "sql"'
    if not sources:
        raise SettingsError(f"plant.toml has no source with kind = {kinds}. Add one first.")
    chosen = [each for each in sources if name is None or name_key(each.name) == name_key(name)]
    if not chosen:
        hint = suggestion(str(name), [source.name for source in sources])
        raise SettingsError(f'There is no source "{name}" with kind = {kinds}. {hint}')
    return list(chosen)


def _one_server(folder: Folder, name: str | None) -> tuple["Job", "OpcUaSource"]:
    from twin.pipeline.job import Job
    from twin.plant.live_sources import OpcUaSource

    job = Job.open(folder)
    sources = _sources(job, OpcUaSource, name)
    if len(sources) > 1:
        raise SettingsError(f"Choose one with --source: {', '.join(s.name for s in sources)}.")
    return job, sources[0]
