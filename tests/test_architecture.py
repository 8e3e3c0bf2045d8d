import ast
from pathlib import Path

import pytest

import jtomo

LAYERS = {
    "earth": 0,
    "solve": 0,
    "wavefield": 1,
    "dispersion": 1,
    "tpw": 2,
    "depth": 2,
    "body": 2,
    "globe": 2,
    "tphase": 2,
    "onestep": 3,
    "io": 4,
    "measure": 4,
    "report": 4,
    "cli": 5,
}


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_one_way(package):
    imported = {
        node.module.split(".")[1]
        for path in (Path(jtomo.__file__).parent / package).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("jtomo.")
    }
    assert not {other for other in imported & set(LAYERS) - {package} if LAYERS[other] >= LAYERS[package]}
