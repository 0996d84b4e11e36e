"""The Python snippets of the README and the manual, each page as one script."""

import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import scipy.io

import hamkrylov

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = {
    page.name: "\n".join(snippets)
    for page in PAGES
    if (snippets := re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}


@pytest.mark.parametrize("page", SCRIPTS)
def test_the_snippets_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    Path("data").symlink_to(ROOT / "data")
    hamkrylov.run("sine-gordon", t_end=0.1, output="out.h5")
    scipy.io.mmwrite("out.mtx", np.ones((3, 1)))
    exec(SCRIPTS[page], {})


@pytest.mark.parametrize("page", ["README.md", "docs/fields.md", "docs/tutorial.md"])
def test_the_kdv_config_is_that_of_the_gallery(page):
    _comment, config = (ROOT / "data/kdv-solitons.ron").read_text().split("\n", 1)
    assert config in (ROOT / page).read_text()


def test_the_configs_of_matrices_run(tmp_path):
    configs = re.findall(r"```ron\n(.*?)```", (ROOT / "docs/matrices.md").read_text(), re.DOTALL)
    for config in configs:
        (tmp_path / "a.ron").write_text(config)
        assert hamkrylov.run(tmp_path / "a.ron").error_estimate < 1e-6
    assert len(configs) == 2
