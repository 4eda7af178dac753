"""In every folder of every crate, imports between its files and subfolders point one way."""

import re
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

from harness.paths import ROOT

PATH = re.compile(r"\b((?:crate|super)(?:::\w+)*)(?:::\{([^}]*)\})?")
EXPORT = re.compile(r"^pub use (\w+(?:::\w+)*)(?:::\{([^}]*)\})?;", re.MULTILINE)


def paths(pattern, code):
    for start, names in pattern.findall(code):
        ends = [name.split()[0] for name in names.split(",") if name.strip()]
        for end in ends or ["self"]:
            yield [part for part in f"{start}::{end}".split("::") if part != "self"]


def read_modules(crate):
    source, modules = ROOT / crate / "src", {}
    for file in source.rglob("*.rs"):
        if not file.stem.endswith("tests") and file.stem not in ["main", "test_app"]:
            parts = file.relative_to(source).with_suffix("").parts
            code = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests {")[0])
            modules[parts[:-1] if file.stem in ["mod", "lib"] else parts] = code
    return modules


def defining_module(modules, path):
    """Follows a `pub use` in a folder's `mod.rs` to the file that has the name."""
    length = max(n for n in range(len(path) + 1) if tuple(path[:n]) in modules)
    module, rest = tuple(path[:length]), path[length:]
    for export in paths(EXPORT, modules[module]):
        if export[-1:] == rest[:1] and (*module, export[0]) in modules:
            return defining_module(modules, [*module, *export])
    return module


@pytest.mark.parametrize("crate", ["dataplane", "controlplane", "shared"])
def test_no_module_imports_itself_by_way_of_others(crate):
    modules, imports = read_modules(crate), defaultdict(set)
    for module, code in modules.items():
        for path in paths(PATH, code):
            start = () if path[0] == "crate" else module[: len(module) - path.count("super")]
            names = [name for name in path if name not in ["crate", "super"]]
            target = defining_module(modules, [*start, *names])
            # The two siblings at which the paths part. A folder's own `mod.rs` is no sibling.
            for depth, (own, other) in enumerate(zip(module, target, strict=False)):
                if own != other:
                    imports[module[: depth + 1]].add(target[: depth + 1])
                    break
    assert any(len(module) > 1 for module in imports)
    # It raises an error that names the circle.
    TopologicalSorter(imports).prepare()


@pytest.mark.parametrize("crate", ["dataplane", "controlplane"])
def test_the_map_names_every_top_level_module(crate):
    page = (ROOT / "docs" / "architecture.md").read_text()
    names = [module[0] for module in read_modules(crate) if len(module) == 1]
    assert [name for name in names if f"`{name}`" not in page] == []
