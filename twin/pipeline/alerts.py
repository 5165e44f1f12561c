"""Send each new warning once, as a digest, and remember what could not be sent."""

import os
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from typing import Any

import pandas as pd

from connectors.notify import DeliveryError, MailServer, post_json, send_email
from twin.findings import digest
from twin.findings.identity import SEVERITY_RANK, severity_rank
from twin.pipeline.finding_history import last_data_day
from twin.pipeline.job import Job
from twin.plant import Plant
from twin.plant.monitoring import Email, Webhook
from twin.store.files import read_json, write_json

# Older episodes that turn up, after a backfill or a change of threshold, are not news.
NEWS_DAYS = 14
Channel = Callable[[pd.DataFrame], list[str]]  # sends findings, and returns warnings


def send_alerts(job: Job, findings: pd.DataFrame) -> list[str]:
    """Send what each channel has not yet had. Returns warnings to print, and never raises."""
    warnings = []
    for name, send in channels(job.plant).items():
        try:
            warnings += _send_new(job, name, send, findings)
        except Exception as error:  # the results are published: an alert must not undo that
            warnings.append(
                f"The {name} alert was not sent: {str(error).rstrip('.')}. "
                f"Check [alerts.{name}] with `rotwin test-alerts`; the next refresh tries again."
            )
    return warnings


def channels(plant: Plant) -> dict[str, Channel]:
    """The ways of sending that `[alerts]` turns on."""
    name = f"{plant.name} (simulated)" if plant.simulated else plant.name
    alerts, found = plant.alerts, dict[str, Channel]()
    if alerts.email:
        found["email"] = partial(_email, alerts.email, alerts.timeout_seconds, name)
    if alerts.webhook:
        found["webhook"] = partial(_webhook, alerts.webhook, alerts.timeout_seconds, name)
    return found


def _send_new(job: Job, name: str, send: Channel, findings: pd.DataFrame) -> list[str]:
    path = job.store / "alerts" / f"{name}.json"
    state = read_json(path, {"has_seen_data": False, "handled": {}, "waiting": []})
    today = last_data_day(job.folder)
    if not state["has_seen_data"]:
        past = findings[findings["ended"].notna()]
        state["handled"] |= _severities(past)
        state["has_seen_data"] = today is not None
    # A standing note has one id for ever, so it is forgotten when it goes, and is news again.
    for gone in set(state.get("standing", [])) - set(findings["id"]):
        state["handled"].pop(gone, None)
    state["standing"] = findings.loc[findings["started"].isna(), "id"].tolist()

    news = _news(findings, state, today, job.plant.alerts.min_severity)
    write_json(path, state | {"waiting": news["id"].tolist()})
    if news.empty:
        return []
    warnings = send(news)
    write_json(path, state | {"waiting": [], "handled": state["handled"] | _severities(news)})
    return warnings


def _news(
    findings: pd.DataFrame, state: dict[str, Any], today: date | None, min_severity: str
) -> pd.DataFrame:
    rank = severity_rank(findings["severity"])
    handled = severity_rank(findings["id"].map(state["handled"]))
    current = findings["ended"].isna() | findings["id"].isin(state["waiting"])
    if today:
        current |= findings["ended"] >= pd.Timestamp(today - timedelta(NEWS_DAYS))
    serious = (rank >= SEVERITY_RANK[min_severity]) & (rank > handled)
    return findings[current & serious & findings["acknowledged_at"].isna()]


def _severities(findings: pd.DataFrame) -> dict[str, str]:
    return dict(zip(findings["id"], findings["severity"], strict=True))


def _email(email: Email, timeout: float, plant: str, findings: pd.DataFrame) -> list[str]:
    password = _secret(email.password_env) if email.user else ""
    server = MailServer(email.host, email.port, email.security, email.user, password)
    subject, body = digest.subject(plant, findings), digest.body(plant, findings)
    refused = send_email(server, email.sender, email.to, subject, body, timeout)
    return [f"{email.host} refused the address {each}. Check [alerts.email]." for each in refused]


def _webhook(webhook: Webhook, timeout: float, plant: str, findings: pd.DataFrame) -> list[str]:
    url = webhook.url or _secret(str(webhook.url_env))
    post_json(url, digest.payload(plant, findings), timeout)
    return []


def _secret(variable: str) -> str:
    if value := os.environ.get(variable):
        return value
    raise DeliveryError(f"the environment variable {variable} is not set")
