from functools import partial

import pytest

from pwmf.core.sources import closure, fingerprint, module_file

FILES = {
    "main.py": "from pack.a import f\nimport numpy\ndef g(x):\n    return f(x) + 1\n",
    "pack/__init__.py": "",
    "pack/a.py": "from .b import f as h\ndef f(x):\n    return h(x)\n",
    "pack/b.py": "def f(x):\n    return f'{x:>3}'\n",
}


def fingerprint_of(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return fingerprint(closure(["main"], partial(module_file, root)))


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        (
            {"pack/b.py": '"""Doc."""\ndef f(x):  # why\n    """Doc."""\n\n    return f"{x:>3}"'},
            True,
        ),
        ({"pack/__init__.py": '"""Doc."""'}, True),
        ({"pack/unused.py": "A = 1"}, True),
        (
            {
                "pack/a.py": FILES["pack/a.py"].replace(".b", "moved"),
                "moved.py": FILES["pack/b.py"],
            },
            True,
        ),
        ({"pack/b.py": FILES["pack/b.py"].replace("3", "4")}, False),
        ({"pack/__init__.py": "A = 1"}, False),
        ({"main.py": FILES["main.py"].replace("+ 1", "+ 1.0")}, False),
        ({"main.py": FILES["main.py"].replace("pack.a", "pack.b")}, False),
        ({"main.py": FILES["main.py"].replace("import numpy", "import cupy as numpy")}, False),
    ],
)
def test_a_fingerprint_follows_what_the_code_says(tmp_path, changes, same):
    before = fingerprint_of(tmp_path / "before", FILES)
    assert (fingerprint_of(tmp_path / "after", FILES | changes) == before) == same
