"""`railbench list` remembers the solvers until their code changes."""

from railbench.benchmark.plugins import listing


def test_the_list_is_remembered_until_a_solver_is_added(railbench, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(listing, "SOLVERS_FOLDER", tmp_path)
    first = railbench("list")
    assert "greedy-direct" in first.out

    imports = []
    monkeypatch.setattr(listing.Catalog, "everything", lambda catalog: imports.append(1) or [])
    assert (railbench("list"), imports) == (first, [])
    (tmp_path / "mine.py").touch()
    assert "greedy-direct" not in railbench("list").out

    (file,) = (tmp_path / "cache" / "railbench").iterdir()
    file.write_text("damaged")
    assert (railbench("list").status, imports) == (0, [1, 1])
