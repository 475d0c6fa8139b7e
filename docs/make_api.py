"""Write api.md from the docstrings: python docs/make_api.py. A test holds the two together."""

import importlib
import inspect
import re
from pathlib import Path

import qeckit

HEAD = """# Python API

Everything here is an attribute of `qeckit`, and whatever is not listed is private. `help(name)` has
the details and an example. The types under [Returned objects](#returned-objects) are not imported
or built by users, but their listed members are public. This page is written by `docs/make_api.py`.
"""
# By a module's folder, or else by its name in api/.
SECTIONS = {
    "Paulis and Cliffords": ("algebra",),
    "Codes": ("codes",),
    "Files": ("formats", "loading"),
    "Analysis": ("analysis", "discovery"),
    "Circuits and noise": ("circuits", "noise", "correction", "detectors", "preparation"),
    "Logical operations": ("logical",),
    "Simulators": ("simulators", "faults"),
    "Decoders and error rates": (
        "decoders",
        "simulation",
        "collection",
        "laboratory",
        "results",
        "exports",
    ),
    "Pictures": ("plots", "report"),
    "Errors": ("support",),
}
RETURNED = (
    "analysis.summary.Bounds",
    "analysis.circuit_distance.CircuitDistance",
    "analysis.classification.Classification",
    "analysis.code_space.Correctability",
    "analysis.distance.Distance",
    "analysis.automorphisms.AutomorphismGroup",
    "analysis.automorphisms.LogicalGate",
    "analysis.syndromes.ErrorRow",
    "analysis.syndromes.ErrorTable",
    "analysis.syndromes.SyndromeTable",
    "api.discovery.CodeSearch",
    "discovery.front.FoundCode",
    "api.logical.Surgery",
    "api.preparation.Preparation",
    "circuits.instruction.Instruction",
    "codes.constructions.Gf4Form",
    "codes.standard_form.StandardForm",
    "decoders.protocol.Decoder",
    "estimation.exact.polynomial.FailurePolynomial",
    "estimation.rates.Estimate",
    "experiments.experiment.Step",
    "experiments.traced_rounds.RoundRecord",
    "experiments.traced_rounds.RoundStep",
    "experiments.traced_tableau.TableauRow",
    "experiments.traced_tableau.TableauView",
    "laboratory.fitting.anomalies.Correlation",
    "laboratory.fitting.noise_fit.NoiseFit",
    "results.tables.Results",
    "results.fits.decay.ErrorPerRound",
    "results.fits.threshold.Threshold",
    "faults.naming.Fault",
    "gadgets.verified.proof.WitnessFault",
    "simulators.tableau.Measurement",
)
PRIVATE_MEMBERS = {
    "Decoder": {"seconds", "revision"},
    "FailurePolynomial": {"shares"},
    "FaultModel": {"location_starts", "probabilities", "outcome_symptoms", "symptoms"},
    "Instruction": {
        "condition",
        "line",
        "bit",
        "matrices",
        "operation",
        "is_plain",
        "offsets",
        "groups",
        "as_feedback",
    },
    "Result": {"origin"},
    "Threshold": {"points", "polynomial"},
}
NEVER_BUILT = {"FaultModel", "Result", "QecKitError", "QecKitWarning"}


def summary(item):
    text = " ".join(inspect.getdoc(item).split("\n\n")[0].split())
    # Outside code, Markdown would take these for formatting.
    return re.sub(r"`[^`]*`|([*_<\[])", lambda it: "\\" * bool(it[1]) + it[0], text)


def call(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [it.replace(annotation=it.empty) for it in parameters if it.name != "self"]
    return f"`{name}{inspect.Signature(bare)}`"


def member_lines(kind):
    name = kind.__name__
    hidden = PRIVATE_MEMBERS.get(name, set())
    fields = [it for it in inspect.get_annotations(kind) if it not in hidden and it[0] != "_"]
    if fields:
        yield "- " + ", ".join(f"`{field}`" for field in fields)
    owners = [it for it in reversed(kind.__mro__) if it.__module__.startswith("qeckit")]
    members = {member: value for owner in owners for member, value in vars(owner).items()}
    for member, value in members.items():
        if member[0] == "_" or member in fields or member in hidden:
            continue
        if isinstance(value, property):
            yield f"- `{member}`: {summary(value)}"
        elif callable(method := getattr(kind, member)):
            yield f"- {call(member, method)}: {summary(method)}"


def sections():
    """Under each title, the public names, each with whether users call it."""
    items, found = [getattr(qeckit, name) for name in qeckit.__all__], {}
    for title, folders in SECTIONS.items():
        own = (it for it in items if it.__module__.replace(".api.", ".").split(".")[1] in folders)
        found[title] = [(item, item.__name__ not in NEVER_BUILT) for item in own]
    paths = (path.rpartition(".") for path in RETURNED)
    found["Returned objects"] = [
        (getattr(importlib.import_module(f"qeckit.{module}"), name), False)
        for module, _, name in paths
    ]
    return found


def page():
    lines = [HEAD]
    for title, entries in sections().items():
        lines += [f"## {title}", ""]
        for item, is_built in entries:
            heading = call(item.__name__, item) if is_built else f"`{item.__name__}`"
            lines.append(f"- **{heading}**: {summary(item)}")
            if inspect.isclass(item):
                lines += [f"  {line}" for line in member_lines(item)]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
