import pytest
import sqlalchemy
from hypothesis import given
from hypothesis import strategies as st

from tuner.base.secrets import escaped, masked, without_secrets


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("postgresql://me:hunter2@db/x", "postgresql://me:***@db/x"),
        ("https://me@lab.org:hunter2@host:5000", "https://me@lab.org:***@host:5000"),
        ("https://me:hun/ter2@host/path", "https://me:***@host/path"),
        ("https://me:12/hunter2@host", "https://me:***@host"),
        ("https://me:a@b#hunter2@host", "https://me:***@host"),
        ("https://hunter2@host", "https://***@host"),
        ("postgresql://db/x?user=me@lab.org&password=hunter2", "postgresql://db/x?user=me@lab.org&password=***"),
        ("postgresql://team@/x?host=/run", "postgresql://team@/x?host=/run"),
        ("sqlite:////home/me@lab/a.db", "sqlite:////home/me@lab/a.db"),
        ("http://[::1]:5000/", "http://[::1]:5000/"),
    ],
)  # fmt: skip
def test_an_address_is_shown_without_its_secret(address, shown):
    assert masked(address) == shown == masked(shown)
    assert without_secrets(f'tracking: "{address}" # ours') == f'tracking: "{shown}" # ours'


@given(st.text("ab@.", min_size=1), st.text("aZ/@:#?&=+ é", min_size=1))
def test_sqlalchemy_reads_any_login_as_it_was_typed(user, password):
    address = f"postgresql://{user}:{password}@db:5432/runs"
    url = sqlalchemy.make_url(escaped(address))
    assert (url.username, url.password, url.host, url.database) == (user, password, "db", "runs")
    assert masked(address) == f"postgresql://{user}:***@db:5432/runs"
