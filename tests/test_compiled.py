"""Kernels survive the caches that an older release has left behind."""

import importlib
import pickle
import sys
from pathlib import Path


def test_a_cache_that_names_a_module_which_is_gone_is_compiled_anew(tmp_path, monkeypatch):
    (tmp_path / "upgraded.py").write_text("from evotrain.compiled import compiled\n@compiled\ndef one(): return 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "upgraded", raising=False)
    module = importlib.import_module("upgraded")
    assert module.one() == 1
    index = Path(module.one._cache._cache_file._index_path)
    index.write_bytes(pickle.dumps(pickle.loads(index.read_bytes())) + b"cevotrain.gone\nRatings\n.")
    assert importlib.reload(module).one() == 1
