"""Compiled templates are kept on disk, and a page never depends on that."""

import jinja2
import pytest

from giab.pages.render import _CompiledTemplates


def rendered(folder, source):
    """As by a new process."""
    cache = _CompiledTemplates()
    cache.directory = str(folder)
    environment = jinja2.Environment(loader=jinja2.DictLoader({"page": source}), bytecode_cache=cache)
    return environment.get_template("page").render(), "compiled" if cache.code else "reused"


def test_one_is_reused_until_its_source_changes(tmp_path):
    runs = [rendered(tmp_path, source) for source in ("{{ 1 + 1 }}", "{{ 1 + 1 }}", "{{ 1 + 2 }}")]
    assert runs == [("2", "compiled"), ("2", "reused"), ("3", "compiled")]


@pytest.mark.parametrize("kept_bytes", [0, 18, 30, 100])
def test_one_that_was_cut_short_is_compiled_again(tmp_path, kept_bytes):
    rendered(tmp_path, "{{ 1 + 1 }}")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert rendered(tmp_path, "{{ 1 + 1 }}") == ("2", "compiled")


def test_a_folder_that_cannot_be_written_is_done_without(tmp_path):
    assert rendered(tmp_path / "absent", "{{ 1 + 1 }}") == ("2", "compiled")
