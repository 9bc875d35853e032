import os
import stat

import pytest

from tdcr_kinetostatics.files.output import atomic_path, refuse_overwriting, write_text


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


def test_the_file_appears_only_when_it_is_whole(tmp_path):
    path = tmp_path / "new" / "out.png"
    with atomic_path(path) as temporary:
        temporary.write_text("whole")
        assert temporary.suffix == ".png"
        assert not path.exists()
    assert list(path.parent.iterdir()) == [path]
    assert path.read_text() == "whole"


def test_links_and_permissions_are_kept(tmp_path):
    path, link = tmp_path / "robot.yaml", tmp_path / "link.yaml"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    write_text(link, "new")
    assert link.is_symlink()
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o640)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "through")
        assert reader.read() == "through"


def test_an_impossible_place_is_named(tmp_path):
    with pytest.raises(OSError, match="it is a folder"):
        write_text(tmp_path, "text")
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match=r"cannot write .*out\.csv"):
        write_text(tmp_path / "file" / "out.csv", "text")


def test_an_input_is_known_under_any_name(tmp_path):
    bag = tmp_path / "bag"
    source = bag / "metadata.yaml"
    write_text(source, "input")
    (tmp_path / "soft").symlink_to(source)
    os.link(source, tmp_path / "hard")
    for output, given in [(tmp_path / "soft", source), (tmp_path / "hard", source), (source, bag)]:
        with pytest.raises(ValueError, match="would overwrite the input"):
            refuse_overwriting(output, ["experiment", given])
    refuse_overwriting(bag / "fitted.yaml", [bag, source])
