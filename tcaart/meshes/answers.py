"""The verdict's first line: it prints as it is, it prints with supports, or it will not print."""

from collections.abc import Mapping
from typing import Any

from tcaart.meshes.faults import Answer, Fault, faults_in
from tcaart.recipe.form import Form
from tcaart.runtime.text import in_words

ASKED = ("filament", "resin", "powder")
"""The processes that are answered for if none is named."""

_MOST_CAUSES = 2
_REPORTED = {Answer.AS_IT_IS: "as it is", Answer.WITH_SUPPORTS: "with supports", Answer.NO: "no"}


def answers_for(facts: Mapping[str, dict[str, Any]], form: Form) -> dict[str, Any]:
    """`facts` has those of each process. It gives the report's `prints` and `verdict`."""
    faults = {
        name: list(faults_in(own, form.model_copy(update={"process": name}), with_slicer=True))
        for name, own in facts.items()
    }
    prints = {
        process: max((fault.answer for fault in own), default=Answer.AS_IT_IS)
        for process, own in faults.items()
    }
    if form.process:
        line = _of_one(prints[form.process], faults[form.process], facts[form.process], form)
    else:
        line = _of_several(prints, faults)
        line += " Supports are in its file." * ("supports" in facts[ASKED[0]])
    return {
        "prints": {process: _REPORTED[answer] for process, answer in prints.items()},
        "verdict": line,
    }


def _of_one(answer: Answer, faults: list[Fault], facts: dict[str, Any], form: Form) -> str:
    if verb := {"cast": "cast", "laser": "cut"}.get(form.process or ""):
        opening = f"It cannot be {verb}" if answer is Answer.NO else f"It can be {verb} as it is"
    elif answer is Answer.NO:
        opening = f"It will not print in {form.process}"
    elif answer is Answer.WITH_SUPPORTS:
        opening = f"It prints in {form.process} with supports"
    else:
        own = ", on the supports that are in its file" * bool(facts.get("supports"))
        opening = f"It prints as it is in {form.process}{own}"
    but = f", but {causes}" if (causes := _causes(faults, Answer.AS_IT_IS)) else ""
    if answer is Answer.NO:
        return f"{opening}: {_causes(faults, answer)}."
    where = f" {_causes(faults, answer)}" * (answer is Answer.WITH_SUPPORTS)
    return f"{opening}{where}{but}."


def _of_several(prints: Mapping[str, Answer], faults: Mapping[str, list[Fault]]) -> str:
    """The best answers come first, and processes with the same one share it."""
    shared: dict[tuple[Answer, str], list[str]] = {}
    for process, answer in sorted(prints.items(), key=lambda item: item[1]):
        causes = _causes(faults[process], answer, most=1) * (answer is not Answer.AS_IT_IS)
        shared.setdefault((answer, causes), []).append(process)
    forms = {
        Answer.AS_IT_IS: "prints as it is in {}{}",
        Answer.WITH_SUPPORTS: "prints in {} with supports {}",
        Answer.NO: "will not print in {}: {}",
    }
    clauses = [
        forms[answer].format(in_words(processes, "or"), causes)
        for (answer, causes), processes in shared.items()
    ]
    best = min(prints, key=prints.__getitem__)
    causes = _causes(faults[best], Answer.AS_IT_IS) * (prints[best] is not Answer.NO)
    return " ".join([*(f"It {clause}." for clause in clauses), *[f"But {causes}."] * bool(causes)])


def _causes(faults: list[Fault], answer: Answer, most: int = _MOST_CAUSES) -> str:
    causes = dict.fromkeys(fault.cause for fault in faults if fault.answer is answer)
    return in_words(list(causes)[:most], "and")
