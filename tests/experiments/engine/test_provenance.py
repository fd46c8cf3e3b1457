"""The fingerprint of the code that a run depends on."""

import pytest
from epb.experiments.engine import provenance
from epb.experiments.engine.components import target_modules
from epb.experiments.engine.replicate import run_replicate

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


def test_the_fingerprint_follows_imports_and_ignores_comments(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_method.py").write_text("import numpy\nfrom my_helper import factor\n")

    def fingerprint(helper):
        (tmp_path / "my_helper.py").write_text(helper)
        provenance._read_module.cache_clear()
        return provenance.code_fingerprint.__wrapped__(frozenset({"my_method"}))

    original = fingerprint('"""Old."""\nfactor = 1')
    assert fingerprint('"""New."""\nfactor = (1)  # why') == original
    assert fingerprint('"""Old."""\nfactor = 2') != original


def test_the_fingerprint_covers_the_solver_but_not_the_plots(monkeypatch):
    read, seen = provenance._read_module, set()
    monkeypatch.setattr(provenance, "_read_module", lambda name: (seen.add(name), read(name))[1])
    provenance.code_fingerprint.__wrapped__(frozenset({run_replicate.__module__}))
    assert {"epb.npmle.newton", "epb.limma", "epb.experiments.engine.screening"} <= seen
    assert not any(name.startswith(("epb.plots", "epb.omics.tables")) for name in seen)


def test_nested_targets_count_as_code():
    inner = {"_target_": "hydra.utils.get_method", "path": "epb.theory.hellinger"}
    spec = {
        "_target_": "functools.partial",
        "_args_": [inner, {"x": {"_target_": "epb.fit_limma"}}],
    }
    assert target_modules([spec]) == {"epb.theory", "epb.limma"}
