"""The theorem of the paper's own model for Coq, with the proof that a longer step fails."""

from pathlib import Path

from symseir.codegen.emitter import emit_coq
from symseir.errors import GuaranteeError
from symseir.methods.lookup import read_method
from symseir.models.model_files import bundled_models, read_model
from symseir.models.reader.builder import build_system
from symseir.search.step_bound import find_bound

EXAMPLE = "paper/ssprk33.v"


def example_for_coq() -> str:
    system = build_system(read_model(bundled_models()["seir"]))
    theorem = find_bound(system, read_method("ssprk33")).theorem
    if theorem is None:
        raise GuaranteeError("the paper's model has no proved step; see `symseir bound seir`")
    too_long = Path(__file__).with_name("TooLong.v").read_text("utf-8")
    return f"{emit_coq(theorem, EXAMPLE)}\n{too_long}"
