"""The Makefile's check of the Python that it is given."""

from checkout import ROOT


def test_make_refuses_an_old_python_before_making_anything(shell, tmp_path):
    done = shell(f"make -C {ROOT} install VENV={tmp_path}/env PYTHON=false", tmp_path, code=2)
    assert "Python 3.11 or later" in done.stderr
    assert not (tmp_path / "env").exists()
