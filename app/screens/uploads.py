"""Files on their way in. They are tried as soon as they are chosen, and count only once added."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from app import widgets
from app.desk import Desk
from app.view import View
from twin.errors import UserError
from twin.pipeline.job import Job
from twin.pipeline.setup.ambiguity import ANSWERS, QUESTIONS, Ambiguity
from twin.pipeline.setup.reading_settings import SETTINGS, advised, from_text, settings_of
from twin.pipeline.setup.trial import TriedFile, UploadTrial, try_uploads
from twin.plant import Plant

MOST_SHOWN = 5  # of the files that need no question


def chosen(view: View, label: str) -> list[UploadedFile]:
    return st.file_uploader(
        label,
        accept_multiple_files=True,
        key=f"{label} {Desk.here().actions}",
        disabled=view.read_only,
        label_visibility="collapsed",
    )


def tried(
    view: View,
    plant: Plant,
    source: Any,
    files: Sequence[UploadedFile],
    beside: Sequence[tuple[Any, UploadedFile]] | None = None,
) -> UploadTrial:
    """Show what the files would add, and what is in doubt. `beside` is given on Set-up, where
    files may bring new trains: those chosen for the other source."""
    state, key = st.session_state, f"upload {source.name} {Desk.here().actions}"
    if not files or view.read_only:
        state.pop(f"trial {source.kind}", None)
        return UploadTrial(source, [])
    saved = settings_of(source)
    typed = {name: state.get(f"{key} {name}", text) for name, text in saved.items()}
    answers = {name: state.get(f"{key} answer {name}", "") for name in QUESTIONS}
    others = [(its, _upload(file)) for its, file in beside or ()]

    def run() -> UploadTrial:
        uploads = [*map(_upload, files)]
        try:
            settings = {n: from_text(n, text) for n, text in typed.items() if text != saved[n]}
            how = partial(try_uploads, new_trains=beside is not None, beside=others)
            return how(Job(view.folder, plant), source, uploads, settings, answers)
        except UserError as error:
            return UploadTrial(source, uploads, [TriedFile("", refusal=str(error))])

    ids = [file.file_id for file in (*files, *(file for _, file in beside or ()))]
    inputs = source.name, ids, typed, answers, plant.timezone, view.version
    if state.get(f"trial {source.kind}", [None])[0] != inputs:
        with st.spinner("Trying the files"):
            state[f"trial {source.kind}"] = inputs, run()
    trial = state[f"trial {source.kind}"][1]
    _show(trial, key)
    needs_settings = typed != saved or any(map(advised, trial.refusals))
    with st.expander("How to read them", expanded=needs_settings):
        reading_settings(saved, partial(_field, key, saved))
    return trial


def _upload(file: UploadedFile) -> tuple[str, bytes]:
    return file.name, file.getvalue()


def _show(trial: UploadTrial, key: str) -> None:
    plain = [each for each in trial.files if not (each.refusal or each.doubts)]
    for each in trial.files:
        if each.refusal:
            widgets.notice(f"Nothing was added. {each.refusal}", "error")
        elif each.doubts or each in plain[:MOST_SHOWN]:
            said = "\n".join([f"{each.name} would add {each.adds}.", *each.doubts])
            widgets.notice(said, "warning" if each.doubts else "")
    if len(plain) > MOST_SHOWN:
        widgets.notice(f"And {len(plain) - MOST_SHOWN} more, with nothing to ask about.")
    for choice in trial.choices:
        _ask(choice, f"{key} answer {choice.setting}")


def _ask(choice: Ambiguity, key: str) -> None:
    with widgets.with_buttons(border=True):
        note = f"The first answer is likelier: {choice.why}. It will hold for the whole source."
        widgets.heading(QUESTIONS[choice.setting].format(choice.file.rpartition("/")[2]), note)
        st.radio(
            "Answer",
            choice.gives,
            format_func=choice.in_words,
            key=key,
            label_visibility="collapsed",
        )


def reading_settings(names: Sequence[str] | dict[str, str], field: Callable[..., object]) -> None:
    """`field(name, label, options, **how)` draws one: a list if it has options, else a text."""
    widgets.heading("", "Leave these empty unless a file is refused or misread.")
    with widgets.row():
        for name in names:
            label, example = SETTINGS[name]
            if named := ANSWERS.get(name):
                shown = {"": "As the files show"} | named
                field(name, label, [*shown], format_func=shown.get, width=200)
            else:
                field(name, label, [], placeholder=f"Such as {example}", width=200)


def _field(
    key: str, saved: dict[str, str], name: str, label: str, options: list[str], **how: Any
) -> None:
    if options:
        st.selectbox(label, options, options.index(saved[name]), key=f"{key} {name}", **how)
    else:
        st.text_input(label, saved[name], key=f"{key} {name}", **how)


def button(view: View, trials: Sequence[UploadTrial], usual: str, verb: str = "Add") -> bool:
    """With something to ask it is another button, which a click ahead of the question misses."""
    doubts = [doubt for trial in trials for each in trial.files for doubt in each.doubts]
    choices = [choice.setting for trial in trials for choice in trial.choices]
    label = f"{verb} anyway" if doubts else f"{verb} as shown" if choices else usual
    key, kind = (
        f"add {Desk.here().actions} {doubts} {choices}",
        "secondary" if doubts else "primary",
    )
    return st.button(label, key=key, type=kind, disabled=view.read_only)  # type: ignore[arg-type]


def can_add(trials: Sequence[UploadTrial]) -> bool:
    """If not, the screen says why."""
    files = [each for trial in trials for each in trial.files]
    if not files:
        widgets.notice("Choose a file first.", "warning")
    elif not any(each.is_new for each in files):
        widgets.notice("Nothing was added, as nothing is new.", "warning")
    return any(each.is_new for each in files) and not any(each.refusal for each in files)


def added(trials: Sequence[UploadTrial]) -> str:
    files = [each for trial in trials for each in trial.files if each.is_new]
    if len(files) > MOST_SHOWN:
        return f"Added {len(files)} files."
    return " ".join(f"Added {each.name}: {each.adds}." for each in files)
