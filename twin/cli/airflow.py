"""`rotwin airflow`: the scheduler on this machine."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.common import note

commands = typer.Typer()


@commands.command()
def airflow(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The plants' folders.")],
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of Airflow's pages.")] = 8080,
    home: Annotated[
        Path | None,
        typer.Option(help="Where Airflow keeps its database and logs.", show_default=False),
    ] = None,
    write_dag: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Start nothing: write a DAG file for your own Airflow, 3.2 or later.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Run Airflow on this machine, refreshing each plant daily, until you press Ctrl+C."""
    from twin.errors import SettingsError, UserError
    from twin.plant import load_plant

    for folder in folders:
        if not (folder / "plant.toml").is_file():
            raise SettingsError(f"{folder} has no plant.toml. Name a plant's folder.")
        try:
            load_plant(folder)
        except UserError as error:
            note(f"Warning: this plant's runs will fail until its settings are mended. {error}")

    if write_dag:
        _write_dag(folders, write_dag)
        return

    from twin.cli.local_airflow import PASSWORDS, local_airflow

    home = (home or Path(typer.get_app_dir("ro-twin")) / "airflow").resolve()
    note(f"Starting Airflow in {home}")
    try:
        with local_airflow(folders, home, port) as watch:
            print(f"Airflow is ready at http://127.0.0.1:{port}", flush=True)
            note(f"Sign in as admin, with the password in {home / PASSWORDS}. Ctrl+C stops it.")
            watch()
    except KeyboardInterrupt:
        note("Airflow has stopped.")


def _write_dag(folders: list[Path], path: Path) -> None:
    from twin.errors import UserError
    from twin.scheduling.description import WRITTEN_BY, dag_file
    from twin.store.files import atomic

    if path.suffix != ".py":
        raise UserError(f"Airflow would not read {path}. Name a file that ends in .py.")
    try:
        if path.exists() and WRITTEN_BY.encode() not in path.read_bytes():
            raise UserError(f"{path} exists, and ro-twin did not write it. Choose another name.")
        with atomic(path) as unfinished:
            unfinished.write_text(dag_file(folders), encoding="utf-8")
    except OSError as error:
        raise UserError(f"{path} cannot be written: {error.strerror}. Check the folder.") from None
    print(f"Wrote {path}, for Airflow 3.2 or later.")
    print("Workers must see this ro-twin and the plants at the same paths.")
