"""PI sources, against a local server written to the reference. The oracle is what was planted."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.connectors.live.pi_server import item, pi_server
from tests.connectors.live.support import errors_of, pulled, stored

pytestmark = pytest.mark.slow
START, HOUR = datetime(2024, 1, 1, tzinfo=UTC), timedelta(hours=1)


def hourly(count):
    return [item(START + i * HOUR + timedelta(microseconds=15 * (i % 3)), i) for i in range(count)]


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def pi():
    with pi_server() as server:
        server.points["DP"] = hourly(300)
        yield server


@pytest.fixture
def plant(pi, write_plant):
    return lambda rest="", **keys: write_plant(
        rest, **{"kind": "pi", "url": pi.url, "tags": ["DP"], **keys}
    )


@pytest.mark.parametrize("cap", ["named", "unnamed", "silent"])
def test_it_pages_past_the_servers_cap(pi, plant, cap):
    pi.cap, pi.names_cap, pi.cuts_in_silence = 37, cap == "named", cap == "silent"
    assert pulled(plant()).value.tolist() == list(range(300))


def test_a_page_full_of_one_time_does_not_end_the_reading(pi, plant):
    pi.points["DP"][5:6] *= 9
    assert pulled(plant(page_size=4)).value.tolist() == list(range(300))


def test_a_refresh_asks_only_for_the_new_and_the_late(pi, plant, rotwin, query):
    folder = plant(since="2024-01-02")
    assert len(pulled(folder)) == 300 - 24
    pi.points["DP"], pi.sent = hourly(310), 0
    pi.points["DP"][290]["Value"] = -1

    assert rotwin("refresh", folder).exit_code == 0

    values = query(folder, "SELECT value FROM readings ORDER BY time").value.tolist()
    assert values == [-1 if i == 290 else i for i in range(24, 310)]
    assert pi.sent < 65
    assert "1 of 1 tags found" in rotwin("check", folder).stdout


def test_states_and_doubtful_values(pi, plant):
    running = {"Name": "Running", "Value": 1, "IsSystem": False}
    timeout = {"Name": "I/O Timeout", "Value": 246, "IsSystem": True}
    values = [
        (running, {}),
        (timeout, {"Good": False}),
        (2.5, {"Questionable": True}),
        (3.5, {"Substituted": True}),
        (True, {}),
        ("CIP", {}),
        ("NaN", {}),
    ]
    pi.points["DP"] = [item(START + i * HOUR, v, **flags) for i, (v, flags) in enumerate(values)]

    readings = pulled(plant())

    assert readings.good.tolist() == [True, False, False, True, True, True, False]
    assert readings.value.fillna(-9).tolist() == [-9, -9, 2.5, 3.5, 1, -9, -9]
    assert readings.text.dropna().tolist() == ["Running", "I/O Timeout", "CIP", "NaN"]


def test_a_value_with_errors_is_bad_and_the_others_stand(pi, plant):
    errors = [{"FieldName": "Value", "Message": ["PI Point not found."]}]
    pi.points["DP"][50] |= {"Value": None, "Errors": errors}
    readings = pulled(plant())
    assert readings.value[readings.good].tolist() == [i for i in range(300) if i != 50]
    assert readings.text[~readings.good].tolist() == ["PI Point not found."]


def test_a_200_with_a_web_exception_has_failed(pi, plant):
    pi.broken = [500, 500]
    failure = "DP: the server answered 500 (Error writing the output stream)"
    assert failure in errors_of(plant(retries=0))
    assert len(pulled(plant(retries=1))) == 300


def test_one_tags_trouble_leaves_the_others_read(pi, plant):
    pi.points |= {"SECRET": 403, "A&B #1": hourly(2)}
    folder = plant(tags=["SECRET", "TYPO", "DP", "A&B #1"])

    errors = errors_of(folder)

    assert "SECRET: the server answered 403" in errors
    assert "TYPO: the server answered 404" in errors
    assert stored(folder).tag.value_counts().to_dict() == {"DP": 300, "A&B #1": 2}


def test_several_archives_need_a_name_or_whole_paths(pi, plant):
    pi.archives.append("OTHER")
    assert "PISRV01, OTHER. Name the plant's with `server`" in errors_of(plant())
    assert len(pulled(plant(server="pisrv01"))) == 300
    assert set(pulled(plant(tags={"Drop": "\\\\PISRV01\\DP"})).tag) == {"DP", "Drop"}


def test_a_busy_server_is_asked_again_and_a_redirect_is_not_followed(pi, plant):
    pi.failures = [503]
    assert len(pulled(plant())) == 300
    pi.failures = [302]
    assert "redirects elsewhere" in errors_of(plant())
    assert "/elsewhere" not in pi.requests


@pytest.mark.parametrize(
    ("keys", "header"),
    [
        (
            {"username": "Aladdin", "password_env": "PI_SECRET"},
            "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==",
        ),
        ({"token_env": "PI_SECRET"}, "Bearer open sesame"),
    ],
    ids=["basic, as in RFC 7617", "bearer"],
)
def test_a_login_goes_once_and_only_to_a_trusted_server(
    keys, header, tmp_path, write_plant, monkeypatch
):
    with pi_server(tmp_path / "authority.pem") as pi:
        pi.login, pi.points["DP"], pi.offers = header, hourly(3), header.split()[0]
        keys = {"kind": "pi", "url": pi.url, "tags": ["DP"], **keys}
        monkeypatch.setenv("PI_SECRET", "wrong-horse")
        assert "ca_certificate" in errors_of(write_plant(**keys))
        assert pi.requests == []

        folder = write_plant(**keys, ca_certificate="authority.pem")
        errors = errors_of(folder)
        assert ("refused the login" in errors, "horse" in errors) == (True, False)
        assert len(pi.requests) == 1

        monkeypatch.setenv("PI_SECRET", "open sesame")
        assert len(pulled(folder)) == 3


def test_a_login_in_clear_needs_the_users_word(plant, rotwin):
    result = rotwin("check", plant(token_env="PI_SECRET"))
    assert (result.exit_code, "allow_unencrypted_password" in result.stderr) == (2, True)
