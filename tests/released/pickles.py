"""One of each thing that a user can pickle, and all that it shows.

Those of a release are stored with what they showed then. With that release installed, run:

    python tests/released/pickles.py tests/data/released/pickles.xz
"""

import contextlib
import lzma
import pickle
import re
import sys
import tempfile
from pathlib import Path

import sympy

import symseir

FULL = {
    "name": "full",
    "t_end": 12,
    "strata": {"age": ["young", "old"]},
    "initial": {"S[age]": [60, 39], "I[age]": [1, 0], "R": 0},
    "parameters": {"beta": 0.005, "gamma": "1/7", "p": 0.2},
    "ranges": {"beta": [0.004, 0.006]},
    "series": {"imports": {"times": [0, 6, 12], "values": [0, 0.2, 0]}},
    "definitions": {"force": "beta*sum(I[a] for a in age)*piecewise(1, t < 5, 1/2)"},
    "flows": {"S[age] -> I[age]": "force*S[age]", "I[age] -> R": "gamma*I[age]", "-> R": "imports"},
    "outputs": {"ill": "sum(I[a] for a in age)"},
    "incidence": {"cases": "S[age] -> I[age]"},
    "events": [
        {"name": "jab", "at": 1, "every": 4, "move": {"S[age] -> R": "p*S[age]"}},
        {"when": "R > 30", "set": {"gamma": 0.2}},
    ],
}


def stopped():
    try:
        symseir.solve("sir", dt=500, guarded=True, t_end=1000)
    except symseir.GuaranteeError as error:
        return error


def made():
    full, f, x = symseir.Model(**FULL), sympy.Function("f"), sympy.Symbol("x")
    drain = symseir.Model(initial={"A": 1}, equations={"A": "-1/2"}, t_end=1)
    abstract = symseir.Model(initial={x: 1}, parameters={"k": None}, flows={"x ->": f(x) * x})
    methods = {x: symseir.load_method(x) for x in ("ssprk54", "rk4", "rodas4", "mprk22")}
    return methods | {
        "own method": symseir.Method([[], ["2/3"]], ["1/4", "3/4"], name="mine"),
        "seir": symseir.load_model("seir"),
        "full": full,
        "abstract": abstract,
        "bound": symseir.bound("seir", "ssprk33", dt=4),
        "bound with events": symseir.bound(full, "euler"),
        "Patankar bound": symseir.bound("sir", "mprk22"),
        "refuted bound": symseir.bound(drain, "euler"),
        "number": symseir.bound("seir", "euler").max_step,
        "solution": symseir.solve(full, every=4, parameters={"p": 0.1}),
        "solver": symseir.compile(full, target="python"),
        "sweep": symseir.sweep(full, samples=3, dt=0.5, every=6),
        "reference": symseir.reference("sir", 20, t_end=5),
        "order study": symseir.order_study("sir", ["ssprk22"], rungs=2, t_end=5, digits=20),
        "threshold": symseir.threshold("sir", "euler"),
        "recurrences": symseir.recurrences("ssprk22"),
        "verification": symseir.verify(claims=["lemma1-b-range", "lemma2"]),
        "decision": symseir.prove("x^2 >= x", ["x >= 0"]),
        "generation": symseir.generate("sir", ["euler"], out=Path("out")),
        "error": stopped(),
    }


def shown(value):
    """The text of each public attribute, and of each method that needs no arguments."""
    found = {}
    for name in dir(value):
        if not name.startswith("_") or name == "_repr_html_":
            try:
                own = getattr(value, name)
                if name in ("to_json", "to_toml", "to_pandas", "to_csv", "solve", "_repr_html_"):
                    own = own()
                if not callable(own):
                    found[name] = re.sub(r" at 0x\w+", "", repr(own))
            except (symseir.SymseirError, TypeError):
                continue
    return found


if __name__ == "__main__":
    path = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        stored = {name: (pickle.dumps(value), shown(value)) for name, value in made().items()}
    path.write_bytes(lzma.compress(pickle.dumps(stored)))
