"""Query: a SQL box, with the data dictionary and examples."""

from functools import partial

import pandas as pd
import streamlit as st

from app import widgets, words
from app.markup import Listing
from app.view import View
from twin.store.sandbox import MOST_CHARACTERS, MOST_ROWS, MOST_SECONDS, run_query
from twin.store.tables import TABLES
from twin.store.tables.core import READINGS_VIEW

OWN = "What you last typed"
EXAMPLES = {
    "What each train needs next": """\
SELECT train, stage, measure, cause, action, days_p05, days_p50, days_p95
FROM next_work
ORDER BY rank""",
    "What fouling costs, by train and year": """\
SELECT train, year(day) AS year, sum(fouling_kwh) AS kwh, sum(fouling_cost) AS cost
FROM train_daily
GROUP BY ALL
ORDER BY year DESC, cost DESC""",
    "Days until each train's NPD reaches its limits": """\
SELECT train, limit_name, limit_bar, days_p05, days_p50, days_p95
FROM outlook
ORDER BY days_p50""",
    "Mean NPD by train and month": """\
SELECT train, date_trunc('month', day)::DATE AS month, avg(npd_bar) AS npd_bar
FROM train_daily
GROUP BY ALL
ORDER BY month DESC, train""",
    "How well each kind of cleaning works": """\
SELECT action, count(delta) AS cleanings, median(delta) AS share_of_wear_removed
FROM maintenance_events
WHERE delta IS NOT NULL
GROUP BY action""",
    "The oldest elements": """\
SELECT train, socket, round(age_days / 365.25, 1) AS age_years, wear
FROM element_wear
QUALIFY day = max(day) OVER (PARTITION BY train)
ORDER BY age_days DESC, wear DESC""",
    "Labour hours by asset": """\
SELECT asset, count(*) AS work_orders, sum(labour_hours) AS labour_hours
FROM work_orders
GROUP BY asset
ORDER BY labour_hours DESC""",
    "The newest raw reading of each tag": """\
SELECT tag, max(time) AS time, arg_max(value, time) AS value
FROM readings
GROUP BY tag
ORDER BY tag""",
}


def show(view: View) -> None:
    editor, dictionary = widgets.columns([3, 2])
    with dictionary:
        _dictionary(view)
    with editor, widgets.plain_errors():
        _editor(view)


def _editor(view: View) -> None:
    state = st.session_state
    state.setdefault("sql", next(iter(EXAMPLES.values())))
    if state["sql"].strip() and state["sql"] not in EXAMPLES.values():
        state["own sql"] = state["sql"]  # so that a look at an example does not lose it
    queries = EXAMPLES | ({OWN: state["own sql"]} if "own sql" in state else {})
    state["example"] = next((name for name in queries if queries[name] == state["sql"]), None)
    st.selectbox(
        "Start from an example",
        list(queries),
        key="example",
        on_change=lambda: state.update(sql=queries.get(state["example"], "")),
    )
    sql = st.text_area(
        "SQL", key="sql", height=150, max_chars=MOST_CHARACTERS, persist_state="session"
    )
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        asked = st.button("Run", type="primary")
        widgets.heading(
            "",
            f"One DuckDB SELECT, for up to {MOST_SECONDS} seconds. Results keep the units "
            "that their columns name, and times are the plant's.",
        )
    if asked:
        state.pop("answer", None)
        with st.spinner("Running"):
            state["answer"] = run_query(view.folder, sql)
            state["answered"] = sql.strip(), view.published
    if answer := state.get("answer"):
        if state["answered"] != (sql.strip(), view.published):
            what = (
                "The SQL has changed"
                if state["answered"][0] != sql.strip()
                else "The plant was refreshed"
            )
            widgets.notice(f"This result is old. {what} since: press Run.", "warning")
        cut = f"Cut short at {MOST_ROWS:,} rows; `rotwin sql` has no limit." * answer.cut_short
        note = f"{words.count(answer.rows.num_rows, 'row')}. {cut}"
        widgets.titled(
            "Result",
            note,
            partial(answer.rows.to_pandas, types_mapper=_whole_numbers),
            as_it_is=True,
        )
        st.dataframe(answer.rows, hide_index=True, placeholder="")


def _whole_numbers(kind: object) -> pd.Int64Dtype | None:
    """Keeps integers whole where a column has nulls."""
    return pd.Int64Dtype() if str(kind).startswith("int") else None


def _dictionary(view: View) -> None:
    tables = TABLES | {READINGS_VIEW.name: READINGS_VIEW}
    names = sorted(tables)
    chosen = tables[st.selectbox("Data dictionary", names, names.index("train_daily"))]
    rows = pd.DataFrame(
        [(name, *about) for name, about in chosen.columns.items()],
        columns=["column", "type", "meaning"],
    )
    says = {
        "Column": lambda r: r.column,
        "Type": lambda r: r.type.lower(),
        "Meaning": lambda r: r.meaning,
    }
    widgets.table(view, Listing(chosen.name, rows, says, chosen.comment))
