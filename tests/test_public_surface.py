"""What is promised from release to release, and the shape of the package."""

import ast
import graphlib
import importlib.util
import inspect
import re
from pathlib import Path

import pytest

import sparsepde as spd

PINNED = Path(__file__).parent / "data" / "public_surface.txt"
ROOT = Path(spd.__file__).parent
API = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
MODULES = (spd, spd.gallery, spd.operators, spd.plotting, spd.schemes, spd.solvers)
MADE_BY_THE_PACKAGE = ("System", "Solution", "Operator", "PreparedSolver", "LinearResult", "Splitting")


def signature(function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(parameters))


def surface():
    """The names in ``__all__``, and the members of their classes that the API reference lists."""
    documented = set(re.findall(r"`\.?(\w+)", API))
    for module in MODULES:
        for name in sorted(module.__all__):
            item, label = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(item) or (inspect.isclass(item) and issubclass(item, BaseException)):
                yield label
            elif not inspect.isclass(item):
                yield label + signature(item)
            else:
                is_made_by_users = name not in MADE_BY_THE_PACKAGE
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
    for module in MODULES:
        assert [name for name in module.__all__ if not re.search(rf"`(\w+\.)?{name}\b", API)] == []


def public_objects():
    """The functions and classes in ``__all__``, and the methods and properties that the API reference lists."""
    documented = set(re.findall(r"`\.?(\w+)", API))
    for module in MODULES:
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.ismodule(item):
                continue
            yield f"{module.__name__}.{name}", item
            if inspect.isclass(item) and not issubclass(item, BaseException):
                for member in sorted(documented & set(dir(item))):
                    value = getattr(item, member)
                    if inspect.isroutine(value) or isinstance(value, property):
                        yield f"{module.__name__}.{name}.{member}", value


def signature_of(item):
    """None for what takes no arguments from users."""
    if inspect.isroutine(item) and callable(item):
        return inspect.signature(item)
    if inspect.isclass(item) and item.__name__ not in MADE_BY_THE_PACKAGE and inspect.isfunction(item.__init__):
        return inspect.signature(item.__init__)
    return None


PUBLIC = dict(public_objects())
ENTRY_POINTS = [
    "solve",
    "march",
    "discretize",
    "linsolve",
    "convergence",
    "compare_solvers",
    "stability",
    "eigenmodes",
    "compare_schemes",
]
METHODS = [*spd.solvers.SOLVERS.values(), *spd.schemes.SCHEMES.values(), spd.schemes.Theta]


def test_every_public_name_describes_its_parameters():
    lacking = []
    for label, item in PUBLIC.items():
        text = inspect.getdoc(item) or ""
        described = text.partition("Parameters\n")[2]
        parameters = getattr(signature_of(item), "parameters", {})
        if not text:
            lacking.append(label)
        for name, parameter in parameters.items():
            if name == "self" or parameter.kind is parameter.VAR_KEYWORD and described:
                continue
            if not re.search(rf"^(\w+, )*{name}\b", described, re.MULTILINE):
                lacking.append(f"{label}({name})")
    assert lacking == []


def test_no_public_signature_is_untyped():
    def without_arrays(signature):  # An array's dtype and shape may be anything.
        return re.sub(r"(tuple|dtype|ndarray)\[(typing\.)?Any", "", str(signature))

    assert [label for label, item in PUBLIC.items() if "Any" in without_arrays(signature_of(item))] == []


def test_entry_points_and_methods_have_an_example_and_methods_a_reference():
    entry_points = [getattr(spd, name) for name in ENTRY_POINTS]
    assert [item for item in entry_points + METHODS if ">>> " not in item.__doc__] == []
    assert [item for item in METHODS if "References\n" not in item.__doc__] == []


def test_solve_and_march_take_the_same_options_and_name_a_wrong_one():
    assert inspect.signature(spd.solve).parameters == inspect.signature(spd.march).parameters
    with pytest.raises(TypeError, match=r"^solve\(\) got an unexpected keyword argument 'step'"):
        spd.solve(spd.gallery.poisson(), n=4, step=1)


@pytest.fixture(scope="module")
def modules():
    """The name, the package and the syntax tree of each."""
    found = []
    for path in ROOT.rglob("*.py"):
        parts = ("sparsepde", *path.relative_to(ROOT).with_suffix("").parts)
        tree = ast.parse(path.read_text(encoding="utf-8"))
        found.append((".".join(parts).removesuffix(".__init__"), ".".join(parts[:-1]), tree))
    return found


def test_imports_form_no_cycle(modules):
    known, imports = {name for name, _, _ in modules}, {}
    for name, package, tree in modules:
        imports[name] = set()
        for node in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            imports[name] |= {full if (full := f"{base}.{alias.name}") in known else base for alias in node.names}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(known)


def test_nothing_can_execute_text(modules):
    for name, _, tree in modules:
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        assert not used & {"eval", "exec", "compile", "sympify", "parse_expr", "pickle"}, name
