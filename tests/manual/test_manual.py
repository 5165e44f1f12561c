"""The manual is held against the product: its commands and queries run, and nothing is left out.

`sh` blocks are run; commands that serve, or need a live server, stand in `console` blocks.
"""

import re
import shlex
import tomllib
import typing

import pytest
import typer
from pydantic import BaseModel, ValidationError

from tests.manual import dictionary
from tests.support import ROOT, copy_plant
from twin.cli.main import rotwin as command_line
from twin.plant import Plant

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
MANUAL = "\n".join(text for path, text in PAGES.items() if path != dictionary.PAGE)
COMMANDS = typer.main.get_command(command_line).commands


def blocks(language):
    return [
        pytest.param(block, id=f"{path.stem}-{number}")
        for path, text in PAGES.items()
        for number, block in enumerate(re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S))
    ]


def commands_in(block):
    lines = (line.removeprefix("$ ") for line in block.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("rotwin ")]


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in typing.get_args(annotation):
        yield from keys_of(inner)


def anchors_of(text):
    headings = re.findall(r"^#+ (.*)", re.sub(r"^```.*?^```", "", text, flags=re.M | re.S), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(scope="module")
def workspace(refreshed, tmp_path_factory):
    """A folder that holds the demo as `my-plant`."""
    return copy_plant(refreshed("demo"), tmp_path_factory.mktemp("workspace") / "my-plant").parent


@pytest.mark.xdist_group("manual")
@pytest.mark.parametrize("block", [b for b in blocks("sh") if commands_in(b.values[0])])
def test_commands_run(block, workspace, rotwin, monkeypatch):
    monkeypatch.chdir(workspace)
    for arguments in commands_in(block):
        result = rotwin(*(arguments[: arguments.index(">")] if ">" in arguments else arguments))
        assert result.exit_code == 0 and result.output, f"{arguments}: {result.stderr}"


@pytest.mark.parametrize("block", [b for b in blocks("console") if commands_in(b.values[0])])
def test_commands_that_cannot_be_run_here_exist_with_their_options(block):
    for name, *arguments in commands_in(block):
        known = {o for option in COMMANDS[name].params for o in option.opts + option.secondary_opts}
        assert set(re.findall(r"(?<![\w-])--[a-z-]+", " ".join(arguments))) <= known


@pytest.mark.parametrize("sql", blocks("sql"))
def test_queries_run(sql, refreshed, rotwin):
    result = rotwin("sql", refreshed("demo"), sql, "--format", "csv")
    assert result.exit_code == 0 and result.stdout, result.stderr


@pytest.mark.xdist_group("manual")
@pytest.mark.parametrize("code", blocks("python"))
def test_python_runs(code, workspace, monkeypatch, capsys):
    monkeypatch.chdir(workspace)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("block", blocks("toml"))
def test_settings_examples_have_no_unknown_key(block):
    raw = tomllib.loads(block)
    try:
        Plant.model_validate({key: raw[key] for key in raw.keys() & Plant.model_fields.keys()})
    except ValidationError as error:  # an example may leave out required keys
        assert "unknown key" not in str(error)


def test_the_page_on_windows_names_the_pythons_that_install():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    first, *_, last = (each.rpartition(" ")[2] for each in project["classifiers"])
    assert f"Install Python {first} to {last}," in PAGES[ROOT / "docs" / "windows.md"]


def test_every_setting_is_named():
    assert {key for key in keys_of(Plant) if not re.search(rf"\b{key}\b", MANUAL)} == set()


def test_every_command_and_option_is_named():
    words = {f"rotwin {name}" for name in COMMANDS}
    words |= {o for c in COMMANDS.values() for p in c.params for o in p.opts if o.startswith("--")}
    assert {word for word in words if word not in MANUAL} == set()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", PAGES[path]):
        name, _, anchor = link.partition("#")
        target = (path.parent / name).resolve() if name else path
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(PAGES[target]), link
    assert path.name == "README.md" or f"docs/{path.name}" in PAGES[ROOT / "README.md"]


def test_the_data_dictionary_is_current():
    assert PAGES[dictionary.PAGE] == dictionary.page(), "Run `make dictionary`."
