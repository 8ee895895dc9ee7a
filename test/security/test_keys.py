import pytest

from uavwsn.errors import InputError
from uavwsn.security.keys import KEY_FILE_VARIABLE, load_key, new_key, write_key


def test_a_written_key_is_private_and_found_through_the_environment(tmp_path, monkeypatch):
    key = new_key()
    write_key(tmp_path / "k", key)
    monkeypatch.setenv(KEY_FILE_VARIABLE, str(tmp_path / "k"))
    assert load_key(None) == key
    assert (tmp_path / "k").stat().st_mode & 0o077 == 0


def test_a_key_is_never_overwritten(tmp_path):
    key = new_key()
    write_key(tmp_path / "k", key)
    with pytest.raises(InputError, match="never overwritten"):
        write_key(tmp_path / "k", new_key())
    assert load_key(tmp_path / "k") == key


def test_a_key_that_others_can_read_is_refused(tmp_path):
    write_key(tmp_path / "k", new_key())
    (tmp_path / "k").chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        load_key(tmp_path / "k")


@pytest.mark.parametrize("content", [b"", b"hunter2", b"ab" * 31, b"\xff" * 64])
def test_other_content_is_refused(tmp_path, content):
    (tmp_path / "k").touch(0o600)
    (tmp_path / "k").write_bytes(content)
    with pytest.raises(InputError, match="is not a key"):
        load_key(tmp_path / "k")


def test_a_key_does_not_show_when_printed():
    assert repr(new_key()) == "Key()"


def test_each_purpose_has_its_own_key():
    key = new_key()
    assert key.derive("a") == key.derive("a")
    assert len({key, key.derive("a"), key.derive("b")}) == 3
