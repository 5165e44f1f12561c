"""A policy as a table of text that a person can edit, and back."""

import re
from datetime import date
from typing import Any

import pandas as pd
from pydantic import ValidationError

from twin.errors import SettingsError
from twin.plant import Plant
from twin.plant.policies import Policy

COLUMNS = ("action", "on", "when", "stage", "layout", "new_elements", "years", "trains", "days")
LISTS = ("on", "years", "trains")


def policy_rows(policy: Policy) -> pd.DataFrame:
    """A row for each action. Lists are separated by commas; an empty cell means all."""

    def cell(value: Any) -> str:
        if not isinstance(value, tuple):
            return str(value or "")
        return ", ".join("{} {}".format(*x) if isinstance(x, tuple) else str(x) for x in value)

    rows = [[cell(getattr(action, key)) for key in COLUMNS] for action in policy.actions]
    return pd.DataFrame(rows, columns=list(COLUMNS), dtype="str")


def policy_from_rows(
    rows: pd.DataFrame,
    plant: Plant,
    description: str = "",
    starts: date | None = None,
    stagger_days: int = 0,
) -> Policy:
    """Check an edited table against the plant. Empty rows are skipped."""
    cells = [_action(row, plant) for row in rows.to_dict("records")]
    numbers = [number for number, action in enumerate(cells, 1) if action]
    raw = {"description": description, "starts": starts, "stagger_days": stagger_days}
    try:
        return Policy.model_validate(raw | {"actions": list(filter(None, cells))}, context=plant)
    except ValidationError as error:
        lines = dict.fromkeys(
            _mistake(each["loc"], each["msg"], numbers) for each in error.errors()
        )
        raise SettingsError("\n".join(lines)) from None


def _action(row: dict[Any, Any], plant: Plant) -> dict[str, Any]:
    action: dict[str, Any] = {}
    for key in COLUMNS:
        text = "" if pd.isna(row.get(key)) else str(row[key]).strip()
        if key in LISTS and text:
            action[key] = _items(text, key, plant)
        elif key == "when" and text:
            action[key] = _shares(text)
        elif text:
            action[key] = text
    return action


def _shares(text: str) -> dict[str, float] | str:
    """From "flow_loss 0.1, npd_rise = 15 %". Any other text is left for the policy to refuse."""
    pair = r"([a-z_]+)[\s=:]*(\d*\.?\d+)\s*(%?)[\s,;]*"
    if not re.fullmatch(f"(?:{pair})+", text.lower()):
        return text
    found = re.findall(pair, text.lower())
    return {key: float(number) / (100 if percent else 1) for key, number, percent in found}


def _items(text: str, key: str, plant: Plant) -> list[str]:
    if key == "trains":
        parts = [text] if plant.asset_named(text) else re.split("[,;]", text)
        return [part.strip() for part in parts if part.strip()]
    if key == "years":  # "2-5" stands for each of those years
        text = re.sub(
            r"\b(\d\d?) *- *(\d\d?)\b",
            lambda span: " ".join(map(str, range(int(span[1]), int(span[2]) + 1))) or span[0],
            text,
        )
    return text.replace(",", " ").replace(";", " ").split()


def _mistake(path: tuple[int | str, ...], message: str, row_numbers: list[int]) -> str:
    message = message.removeprefix("Value error, ").replace(
        "Field required", "missing. Fill it in."
    )
    message = re.sub(r"actions\[(\d+)\]", lambda n: f"row {row_numbers[int(n[1]) - 1]}", message)
    if len(path) > 2 and isinstance(path[1], int):
        return f"Row {row_numbers[path[1]]}, {path[2]}: {message}"
    return f"{path[0]}: {message}" if path else message
