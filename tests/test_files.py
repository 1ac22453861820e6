import resource
import signal
from pathlib import Path

import pytest

from lomworkbench.errors import LomError
from lomworkbench.files import write_whole


def test_a_full_disk_leaves_every_old_file_and_no_draft(tmp_path):
    small, large = tmp_path / "small", tmp_path / "large"
    small.write_bytes(b"old")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        with pytest.raises(LomError, match=r"Cannot write .*large"):
            write_whole({small: b"new", large: bytes(2**21)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"small": b"old"}


def test_a_link_is_written_through_and_the_mode_is_kept(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o640)
    link.symlink_to(real)
    write_whole({link: b"new"})
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o640)


@pytest.mark.parametrize("locked", ["a", "b", "c"])
def test_one_locked_file_leaves_the_whole_old_set(tmp_path, monkeypatch, locked):
    """Windows refuses to move or replace a file that another program holds open. Here that has to be staged."""
    old = {"a": b"old a", "b": b"old b", "c": b"old c"}
    for name, data in old.items():
        (tmp_path / name).write_bytes(data)
    move = Path.replace

    def replace(source, target):
        if locked in (source.name, target.name):
            raise PermissionError(13, "Access is denied")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(LomError, match=f"Cannot replace .*{locked}: Access is denied. No file is changed"):
        write_whole({tmp_path / name: b"new" for name in ("new", *old)})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == old
