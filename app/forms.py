"""Forms for plant.toml that hold on to what was typed until it is saved or discarded.

A form shows the file as it is now with the user's own changes over it, and saves only those. So two
users can correct one train at once, and a change outlasts its tab.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple, Self

import streamlit as st

from app import widgets
from app.desk import Desk
from app.view import View
from twin.errors import UserError
from twin.pipeline.edits.toml_files import read_document
from twin.pipeline.setup.corrections import set_values
from twin.plant.settings import SETTINGS_FILE

Values = Mapping[Any, Any]  # by field. One that is empty is None, or left out


@dataclass
class _Field:
    """A widget, and the value that it is known to show."""

    key: str
    shown: Any
    stored: Callable[[Any], Any]
    in_browser: bool = False


@dataclass
class SettingsForm:
    """`read` gives the values in the file, and `write` takes the changes. `follow` gives what
    else changes with a field, from the saved values and the present ones."""

    title: str
    read: Callable[[], Values]
    write: Callable[[Values], object]
    follow: Callable[[Any, Values, Values], Values] = lambda *_: {}
    changes: dict[Any, Any] = field(default_factory=dict)
    on_screen: bool = False
    saved: Values = field(default_factory=dict)
    _replaced: dict[Any, Any] = field(default_factory=dict)  # what each change was made to
    _fields: dict[Hashable, _Field] = field(default_factory=dict)
    _keys: int = 0

    def opened(self, folder: object) -> Self:
        """This form, with whatever its user has changed in it before."""
        kept = _forms(folder).setdefault(self.title, self)
        kept.read, kept.write, kept.follow = self.read, self.write, self.follow
        kept.saved, kept.on_screen = self.read(), True
        return kept  # type: ignore[return-value]

    @property
    def values(self) -> Values:
        return {**self.saved, **self.changes}

    def text(self, name: Hashable, label: str, **how: Any) -> str:
        shown = self.values.get(name) or ""
        return st.text_input(label, shown, key=self._key(name, shown, str.strip), **how).strip()

    def count(self, name: Hashable, label: str, default: int, **how: Any) -> int:
        shown = default if self.values.get(name) is None else self.values[name]
        return st.number_input(label, value=shown, key=self._key(name, shown), **how)

    def number(
        self, name: Hashable, label: str, scale: float = 1, offset: float = 0, **how: Any
    ) -> None:
        """It shows `scale * stored + offset`, to all its digits, and can be cleared."""

        def stored(shown: float | None) -> float | None:
            return None if shown is None else float(f"{(shown - offset) / scale:.12g}")

        shown = self.values.get(name)
        if shown is not None:
            shown = float(shown if scale == 1 else f"{shown * scale + offset:.7g}")
        key = self._key(name, shown, stored, label)
        if not self._fields[name].in_browser:  # a widget with a default could not be cleared
            st.session_state[key] = shown
        how.setdefault("step", 0.1)
        st.number_input(label, value=None, format="%.12g", key=key, **how)

    def choice(
        self, name: Hashable, label: str, options: Sequence[Any], empty: Any = None, **how: Any
    ) -> Any:
        """`empty` is the option that stands for no value."""
        shown = self.values.get(name) or empty
        options = [*dict.fromkeys([*options, *filter(None, [shown])])]
        first = None if shown is None else options.index(shown)
        return st.selectbox(label, options, first, key=self._key(name, shown), **how)

    def several(self, name: Hashable, label: str, options: Sequence[str], **how: Any) -> list[str]:
        shown = [*(self.values.get(name) or ())]
        options = [*dict.fromkeys([*shown, *options])]
        return st.multiselect(label, options, shown, key=self._key(name, shown, tuple), **how)

    def buttons(self, view: View, done: str, save: Callable[..., None] = widgets.save) -> None:
        with widgets.row():
            off, key = view.read_only, self.title
            asked = st.button("Save", key=f"save {key}", type="primary", disabled=off)
            if self.changes:
                st.button("Discard", key=f"discard {key}", on_click=self.discard)
                widgets.notice("Not saved yet.", "warning unsaved")
        if asked and self.changes:
            save(view, self.save, done)
        elif asked and not Desk.here().shown:  # else it is a second click
            widgets.notice("Nothing has changed, so there is nothing to save.")

    def save(self) -> None:
        now = self.read()
        clashes = [
            n for n, new in self.changes.items() if now.get(n) not in (self._replaced[n], new)
        ]
        if clashes:
            self._replaced |= {name: now.get(name) for name in clashes}
            theirs = ", ".join(_in_words(now.get(name)) for name in clashes)
            raise UserError(
                f"Nothing was saved: someone else has changed the same in {self.title}, to "
                f"{theirs}. Save again to replace that, or discard yours."
            )
        self.write(self.changes)
        self.discard()

    def discard(self) -> None:
        self.changes, self._fields = {}, {}

    def _key(
        self, name: Hashable, shown: Any, stored: Callable[[Any], Any] = lambda x: x, unit: str = ""
    ) -> str:
        """A value that the user did not give gets a new widget: the browser might send the old
        one's value again, which would be taken for a change."""
        known, stem = self._fields.get(name), f"{self.title} {name} {unit} "
        alive = known and known.key.startswith(stem) and known.key in st.session_state
        if not (alive and known and known.shown == shown):
            self._keys += 1
            self._fields[name] = _Field(f"{stem}{self._keys}", shown, stored)
        return self._fields[name].key

    def _take_in(self) -> None:
        for name, each in [*self._fields.items()]:
            if (typed := st.session_state.get(each.key, each.shown)) != each.shown:
                self._change({name: each.stored(typed)})
                self._change(self.follow(name, self.saved, self.values))
                each.shown = typed

    def _change(self, values: Values) -> None:
        for name, value in values.items():
            value = None if value in ("", ()) else value
            if name not in self.changes:
                self._replaced[name] = self.saved.get(name)
            self.changes[name] = value
            if value == self.saved.get(name):
                del self.changes[name]


def _in_words(value: Any) -> str:
    if isinstance(value, tuple):
        return " + ".join(value)
    return "nothing" if value is None else str(value)


def _forms(folder: object) -> dict[str, SettingsForm]:
    return st.session_state.setdefault(f"forms {folder}", {})


def unsaved(view: View) -> list[SettingsForm]:
    return [form for form in _forms(view.folder).values() if form.changes]


def save_all(forms: Sequence[SettingsForm]) -> None:
    for form in forms:
        form.save()


def before_screen(view: View) -> None:
    """Take in what was typed, as the form may not be drawn again. A callback could be cut short
    by the next click, and would not be called again."""
    for form in _forms(view.folder).values():
        form._take_in()
        form.on_screen = False


def after_screen(view: View) -> None:
    """Ask about the changes in forms that the user has left."""
    for form in _forms(view.folder).values():
        for each in form._fields.values():
            each.in_browser = True
    for form in unsaved(view):
        if not (form.on_screen or view.read_only):
            with widgets.with_buttons():
                widgets.notice(f"Your changes to {form.title} are not saved.", "warning unsaved")
                asked = st.button("Keep them", key=f"keep {form.title}", type="primary")
                st.button("Drop them", key=f"drop {form.title}", on_click=form.discard)
            if asked:
                widgets.save(view, form.save, f"Saved your changes to {form.title}.")


class Setting(NamedTuple):
    """A number in plant.toml, by its way from the top, as in ("limits", "warning_npd_bar").

    `unit` is the stored one, as `app.units` spells it. With `per`, it is a price for one of those.
    """

    keys: tuple[str, ...]
    label: str
    unit: str = ""
    per: bool = False


def settings_form(view: View, title: str, keys: Sequence[tuple[str, ...]]) -> SettingsForm:
    """A form whose fields are named by their ways from the top of plant.toml."""

    def read() -> Values:
        settings: Any = read_document(view.folder / SETTINGS_FILE).unwrap()
        return {
            way: reduce(lambda table, key: (table or {}).get(key), way, settings) for way in keys
        }

    return SettingsForm(title, read, partial(set_values, view.folder)).opened(view.folder)


def number_setting(view: View, form: SettingsForm, setting: Setting, width: int = 190) -> None:
    """In the units on display. Cleared, it shows the default, which then holds."""
    unit = view.units.unit(setting.unit)
    scale = 1 / unit.scale if setting.per else unit.scale
    label = (" per " if setting.per else ", ").join(filter(None, [setting.label, unit.label]))
    *way, key = setting.keys
    default = type(reduce(getattr, way, view.plant)).model_fields[key].default
    usual = "Not set" if default is None else f"Default: {default * scale + unit.offset:.4g}"
    form.number(setting.keys, label, scale, unit.offset, placeholder=usual, width=width)


def number_settings(
    view: View, title: str, settings: Sequence[Setting], save: Callable[..., None] = widgets.save
) -> None:
    """A whole form. `title` is as in "the prices"; `save` may be `save_and_refresh`."""
    form = settings_form(view, title, [setting.keys for setting in settings])
    with widgets.row():
        for setting in settings:
            number_setting(view, form, setting)
    later = " It counts from the next refresh." * (save is widgets.save)
    form.buttons(view, f"Saved {title}.{later}", save)
