"""What a program may rely on: public names, arguments, flags, JSON keys and generated names.

The JSON files beside this one hold what each release offered. At a release, record another:

    python -m tests.released.surface > tests/released/COMMIT.json
"""

import contextlib
import inspect
import io
import json
import re
import runpy
import tempfile
from pathlib import Path

import typer

import symseir
from symseir.cli import app, main

MODEL = """
t_end = 4
initial = { S = 99, I = 1 }
parameters = { beta = 0.005, doses = 0 }
flows = { "S -> I" = "beta*S*I + doses" }
ranges = { beta = [0.004, 0.006] }
outputs = { total = "S + I" }
"""
WITH_EVENTS = (
    MODEL
    + """incidence = { cases = "S -> I" }
events = [{ at = 1, move = { "I -> S" = "I/2" } }]
"""
)
COMMANDS = [
    "generate m.toml --method euler",
    "bound m.toml",
    "bound m.toml --set doses=50",
    "method ssprk54 --refine",
    "method --list",
    "verify lemma1-b-range",
    "run m.toml",
    "run m.toml --dt 1",
    "sweep m.toml --draws draws.csv --dt 1",
    "order m.toml --method euler --rungs 2",
    "threshold m.toml",
    "report m.toml --method euler --out report.md",
    "models",
    "bound m.toml --dt 3 --certificate c.json",
    "bound m.toml --method mprk22",
    "check c.json",
    "method rodas4",
    "run e.toml --every 2",
    "sweep e.toml --samples 3 --rtol 1e-4",
]


def arguments_of(name, function):
    """An argument's position counts where it may be given by position, and so does a default."""
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        place = position if argument.kind is argument.POSITIONAL_OR_KEYWORD else "keyword"
        yield f"{name}({argument.name}) at {place}"
        if argument.default is not argument.empty:
            yield f"{name}({argument.name}) = {argument.default!r}"


def results():
    model = symseir.load_model("m.toml")
    verification = symseir.verify(claims=["lemma2"])
    study = symseir.order_study(model, ["euler"], rungs=2)
    generation = symseir.generate(model, ["euler"])
    found = [
        model,
        symseir.load_method("ssprk33"),
        symseir.bound(model),
        symseir.bound(model).step_bound,
        symseir.bound(model).max_step,
        symseir.recurrences("ssprk22"),
        symseir.solve(model),
        symseir.sweep(model, samples=3),
        symseir.reference(model, 10),
        symseir.threshold(model),
        study,
        verification,
        verification["lemma2"],
        generation,
        symseir.compile(model, target="python"),
    ]
    return {type(result).__name__: result for result in found} | {
        "OrderStudy.methods[0]": study.methods[0],
        "OrderStudy.methods[0].rows[0]": study.methods[0].rows[0],
        "Generation.checks[name]": next(iter(generation.checks.values())),
    }


def python_api():
    for name in symseir.__all__:
        yield name
        offered = getattr(symseir, name)
        if inspect.isfunction(offered) or name in ("Model", "Method", "Number", "Decision"):
            yield from arguments_of(name, offered)
    for kind, result in results().items():
        for name in dir(result):
            if name in ("_repr_html_", "__getitem__", "__iter__") or not name.startswith("_"):
                yield f"{kind}.{name}"
                if inspect.ismethod(getattr(result, name)):
                    yield from arguments_of(f"{kind}.{name}", getattr(result, name))


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            for flag in option.opts:
                yield f"{name} {flag}"
                yield f"{name} {flag} = {option.default}"


def keys_of(value, path):
    if isinstance(value, list):
        for item in value:
            yield from keys_of(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys_of(item, f"{path}.{key}")


def json_keys():
    Path("draws.csv").write_text("beta\n0.005\n9\n")
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main([*command.split(), "--json"])
        yield from keys_of(json.loads(out.getvalue()), f"{command}: ")


def generated_names():
    for file in symseir.generate("m.toml", ["ssprk22"], targets=["numpy", "numba"]).files:
        yield file
        module = runpy.run_path(f"generated/{file}") if file.endswith(".py") else {}
        for name, value in module.items():
            if name.isupper() and not name.startswith("_"):
                yield f"{file}: {name}"
            elif name in ("number", "StepError"):
                yield f"{file}: {name} is a {value.__mro__[1].__name__}"
            elif name in ("step", "solve", "outputs"):
                yield from arguments_of(f"{file}: {name}", value)


def generated_names_of_other_kinds():
    for file in symseir.generate("e.toml", ["ssprk22", "rodas4", "mprk22"]).files:
        module = runpy.run_path(f"generated/{file}") if file.endswith(".py") else {}
        yield from (f"{file}: {x}" for x in module if x.isupper() and not x.startswith("_"))
        for name in {"step", "solve", "outputs"} & module.keys():
            yield from arguments_of(f"{file}: {name}", module[name])


def c_header():
    """Each declaration, and each member of a struct or an enum with its position."""
    files = symseir.generate("e.toml", ["ssprk22"], targets=["c"], check=True).files
    (text,) = (text for name, text in files.items() if name.endswith(".h"))
    text = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
    yield from (" ".join(line.split()) for line in re.findall(r"^#define .*", text, re.M))
    text = re.sub(r'^#.*|^extern "C" \{|^\}$', "", text, flags=re.M)
    for members, name in re.findall(r"\{([^{}]*)\}\s*(\w*)", text):
        for k, member in enumerate(re.split("[;,]", members.strip(" \n;,"))):
            yield f"{name}[{k}]: {' '.join(member.split())}"
    declarations = re.sub(r"\{[^{}]*\}", "{}", text).split(";")
    yield from (" ".join(each.split()) for each in declarations if each.strip())


PARTS = {
    part.__name__: part
    for part in (
        python_api,
        flags,
        json_keys,
        generated_names,
        generated_names_of_other_kinds,
        c_header,
    )
}


def offered(part):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("m.toml").write_text(MODEL)
        Path("e.toml").write_text(WITH_EVENTS)
        return sorted(set(PARTS[part]()))


if __name__ == "__main__":
    print(json.dumps({part: offered(part) for part in PARTS}, indent=1))
