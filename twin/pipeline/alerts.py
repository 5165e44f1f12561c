"""Send each new warning once, as a digest, and remember what could not be sent."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from connectors.notify import DeliveryError, MailServer, RefusedRecipient, post_json, send_email
from twin.findings import chat, digest
from twin.findings.identity import SEVERITY_RANK, severity_rank
from twin.pipeline.finding_history import last_data_day
from twin.pipeline.job import Job
from twin.plant import Plant
from twin.plant.monitoring import Email, Webhook
from twin.store.files import read_json, write_json

# Older episodes that turn up, after a backfill or a change of threshold, are not news.
NEWS_DAYS = 14

NextWork = Callable[[], pd.DataFrame | None]  # read only when there is something to send


@dataclass(frozen=True)
class AlertChannel:
    """`send` takes findings and recipients, and returns those of them whom it could not reach."""

    send: Callable[[pd.DataFrame, Sequence[str]], list[RefusedRecipient]]
    recipients: Sequence[str] = ("",)

    def __call__(self, findings: pd.DataFrame) -> list[str]:
        """Send to all, and return warnings."""
        return [refusal(each) for each in self.send(findings, self.recipients)]


def send_alerts(job: Job, findings: pd.DataFrame) -> list[str]:
    """Send what each channel has not yet had. Returns warnings to print, and never raises."""
    warnings = []
    for name, channel in channels(job.plant, partial(job.table, "next_work")).items():
        try:
            warnings += _send_new(job, name, channel, findings)
        except Exception as error:  # the results are published: an alert must not undo that
            warnings.append(
                f"The {name} alert was not sent: {str(error).rstrip('.')}. "
                f"Check [alerts.{name}] with `rotwin test-alerts`; the next refresh tries again."
            )
    if (email := job.plant.alerts.email) and email.report_to:
        # By name, as a step is: the report's libraries are slow to import, and few runs need them.
        warnings += resolve_name("app.report.mail:mail_month")(job.folder, email)
    return warnings


def channels(plant: Plant, work: NextWork = lambda: None) -> dict[str, AlertChannel]:
    """The ways of sending that `[alerts]` turns on."""
    name = f"{plant.name} (simulated)" if plant.simulated else plant.name
    alerts, found = plant.alerts, dict[str, AlertChannel]()
    if alerts.email:
        found["email"] = AlertChannel(
            partial(_email, alerts.email, alerts.timeout_seconds, name, work), alerts.email.to
        )
    if alerts.webhook:
        found["webhook"] = AlertChannel(
            partial(_webhook, alerts.webhook, alerts.timeout_seconds, name, work)
        )
    return found


def _send_new(job: Job, name: str, channel: AlertChannel, findings: pd.DataFrame) -> list[str]:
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
    state["waiting"] = news["id"].tolist()
    write_json(path, state)

    # Those whom the server put off last time get what they missed too, in a digest of their own.
    owed = state.get("owed", {})
    digests: dict[frozenset[str], list[str]] = {}
    for recipient in channel.recipients:
        ids = frozenset([*news["id"], *owed.get(recipient, [])]) & frozenset(findings["id"])
        digests.setdefault(ids, []).append(recipient)
    digests.pop(frozenset(), None)
    state["owed"] = {each: sorted(ids) for ids, group in digests.items() for each in group}
    warnings: list[str] = []
    for ids in sorted(digests, key=len):
        refused = channel.send(findings[findings["id"].isin(ids)], digests[ids])
        for each in set(digests[ids]) - {each.address for each in refused if each.may_pass}:
            del state["owed"][each]
        state |= {"waiting": [], "handled": state["handled"] | _severities(news)}
        write_json(path, state)
        warnings += map(refusal, refused)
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


def refusal(refused: RefusedRecipient) -> str:
    if refused.may_pass:
        return f"The mail server put off {refused}. The next refresh tries again."
    return f"The mail server refused the address {refused}. Check [alerts.email]."


def _email(
    email: Email,
    timeout: float,
    plant: str,
    work: NextWork,
    findings: pd.DataFrame,
    to: Sequence[str],
) -> list[RefusedRecipient]:
    subject, body = digest.subject(plant, findings), digest.body(plant, findings, work())
    return send_email(mail_server(email), email.sender, to, subject, body, timeout)


def mail_server(email: Email) -> MailServer:
    password = _secret(email.password_env) if email.user else ""
    return MailServer(email.host, email.port, email.security, email.user, password)


def _webhook(
    webhook: Webhook,
    timeout: float,
    plant: str,
    work: NextWork,
    findings: pd.DataFrame,
    _: Sequence[str],
) -> list[RefusedRecipient]:
    url = webhook.url or _secret(str(webhook.url_env))
    if as_message := chat.FORMATS.get(webhook.format):
        post_json(url, as_message(digest.body(plant, findings, work())), timeout)
    else:
        post_json(url, digest.payload(plant, findings, work()), timeout)
    return []


def _secret(variable: str) -> str:
    if value := os.environ.get(variable):
        return value
    raise DeliveryError(f"the environment variable {variable} is not set")
