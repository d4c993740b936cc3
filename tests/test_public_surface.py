"""What is promised from release to release, and the shape of the package."""

import ast
import graphlib
import importlib.util
import inspect
import re
from pathlib import Path

import sparsepde as spd

PINNED = Path(__file__).parent / "data" / "public_surface.txt"
ROOT = Path(spd.__file__).parent
API = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")


def signature(function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(parameters))


def surface():
    """The names in ``__all__``, and the members of their classes that the API reference lists."""
    documented = set(re.findall(r"`\.?(\w+)", API))
    for module in (spd, spd.gallery, spd.operators, spd.plotting, spd.schemes, spd.solvers):
        for name in sorted(module.__all__):
            item, label = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(item) or (inspect.isclass(item) and issubclass(item, BaseException)):
                yield label
            elif not inspect.isclass(item):
                yield label + signature(item)
            else:
                is_made_by_users = name not in (
                    "System",
                    "Solution",
                    "Operator",
                    "PreparedSolver",
                    "LinearResult",
                    "Splitting",
                )
                yield label + (signature(item.__init__) if is_made_by_users else "")
                for member in sorted(documented & {*dir(item), *getattr(item, "__dataclass_fields__", ())}):
                    method = getattr(item, member, None)
                    if inspect.isroutine(method) and callable(method):
                        yield f"{label}.{member}{signature(method)}"
                    elif not is_made_by_users:
                        yield f"{label}.{member}"


def test_public_names_and_signatures_are_pinned():
    """A line may be added, or gain an optional argument. None may go."""
    assert list(surface()) == PINNED.read_text().splitlines()


def test_every_public_name_is_in_the_reference():
    for module in (spd, spd.gallery, spd.operators, spd.plotting, spd.schemes, spd.solvers):
        assert [name for name in module.__all__ if not re.search(rf"`(\w+\.)?{name}\b", API)] == []


def modules():
    for path in ROOT.rglob("*.py"):
        parts = ("sparsepde", *path.relative_to(ROOT).with_suffix("").parts)
        yield (
            ".".join(parts).removesuffix(".__init__"),
            ".".join(parts[:-1]),
            ast.parse(path.read_text(encoding="utf-8")),
        )


def test_imports_form_no_cycle():
    known, imports = {name for name, _, _ in modules()}, {}
    for name, package, tree in modules():
        imports[name] = set()
        for node in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            imports[name] |= {full if (full := f"{base}.{alias.name}") in known else base for alias in node.names}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(known)


def test_nothing_can_execute_text():
    for name, _, tree in modules():
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        assert not used & {"eval", "exec", "compile", "sympify", "parse_expr", "pickle"}, name
