"""The commands that say what a code is: codes, analyze, syndromes, equivalent and report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qeckit.cli import options
from qeckit.cli.options import FirstQubit
from qeckit.cli.output import note, print_json, print_table, say
from qeckit.support.errors import QecKitError, check_choice, check_positive, check_time_limit

if TYPE_CHECKING:
    from qeckit.analysis.summary import Summary
    from qeckit.codes.subsystem_code import AnyCode

_MOST_LISTED = 24


def codes(as_json: options.Json = False) -> None:
    """List the built-in codes and families of codes.

    Every command that takes a code accepts these names.
    """
    from qeckit.analysis.distance import distance
    from qeckit.api.loading import load_code
    from qeckit.codes.families import FAMILIES
    from qeckit.codes.polynomial_codes import NAMED_BY_CONTENT
    from qeckit.formats.codes.catalog import catalog_files, describe_entry

    loaded = [(load_code(name), describe_entry(path)) for name, path in catalog_files().items()]
    loaded.sort(key=lambda entry: entry[0].n)
    entries = [(code, distance(code, time_limit=2), text) for code, text in loaded]
    if as_json:
        print_json(
            [
                {"name": code.name, "n": code.n, "k": code.k, "d": d.upper if d.exact else None}
                for code, d, _ in entries
            ]
        )
        return
    say("Codes")
    print_table([(code.name, f"[[{code.n},{code.k},{d}]]", text) for code, d, text in entries], 2)
    say("\nFamilies")
    print_table([(f"{name}:{it.parameter}", it.description) for name, it in FAMILIES.items()], 2)
    say("\nCodes by their polynomials or their generator")
    print_table([(f"{name}:{form}", it) for name, (form, it) in NAMED_BY_CONTENT.items()], 2)


def analyze(
    code: options.Code = None,
    others: Annotated[
        list[str] | None,
        Argument(
            metavar="[CODE]...",
            help="Further codes. Several codes are shown as one table.",
            show_default=False,
        ),
    ] = None,
    time_limit: Annotated[
        float,
        Option(
            metavar="S",
            help="The most seconds for each code. A distance that is not proven by then is "
            "given as a lower and an upper bound.",
        ),
    ] = 30.0,
    workers: options.Workers = None,
    memory_limit: Annotated[
        float, Option(metavar="GB", help="The most memory for the tables of the distance search.")
    ] = 2.0,
    code_words: Annotated[
        bool,
        Option(
            "--code-words",
            metavar="",
            help="Print the logical basis states of a small code as kets.",
        ),
    ] = False,
    enumerators: Annotated[
        bool,
        Option(
            "--enumerators",
            metavar="",
            help="Count the stabilizers and the logical operators of each weight.",
        ),
    ] = False,
    *,
    reading: options.CodeFlags,
    as_json: options.Json = False,
) -> None:
    """Find a code's parameters, logical operators and distance.

    A code [[n,k,d]] stores k logical qubits in n physical qubits. Its distance d is the fewest
    qubits on which an error can change the stored state without being detected.
    """
    from qeckit.analysis.summary import summary_rows
    from qeckit.api.loading import load_with_origin
    from qeckit.cli.commands.code_facts import Request, facts_json, find_facts

    check_time_limit(time_limit)
    memory = int(check_positive("The memory limit in GB", memory_limit) * 1e9)
    request = Request(time_limit, workers, memory, enumerators, code_words)
    if code is not None and others and reading.hx is None and reading.hz is None:
        from qeckit.cli.commands.code_facts import analyze_many

        analyze_many([code, *others], reading, request, as_json)
        return
    loaded, origin = load_with_origin(code, **vars(reading))
    summary, counts, kets = facts = find_facts(request, loaded)
    found = summary.distance
    if not found.exact:
        cause = "Interrupted" if found.interrupted else "Raise --time-limit to narrow the bounds"
        note(f"The distance is still open, between {found.lower} and {found.upper}. {cause}.")
    if as_json:
        print_json(facts_json(loaded, facts))
        return
    say(f"{loaded.name}: [[{loaded.n},{loaded.k},{found}]]\n")
    print_table([("read as", origin), *summary_rows(loaded, summary)], 2)
    _print_operators(loaded, summary)
    if kets is not None:
        say("\nCode words")
        print_table([(f"|{label}⟩ =", ket) for label, ket in kets.items()], 2)
    if counts is not None:
        say("\nWeight enumerators")
        rows = [(weight, *pair) for weight, pair in enumerate(zip(*counts, strict=True)) if pair[1]]
        print_table([("weight", "A (stabilizer)", "B (normalizer)"), *rows], 2)


def _print_operators(code: AnyCode, summary: Summary) -> None:
    from qeckit.algebra.pauli import readable
    from qeckit.codes.stabilizer_code import generator_rows, logical_rows
    from qeckit.codes.subsystem_code import SubsystemCode

    own = logical_rows(code.logical_x, code.logical_z)
    reduced = logical_rows(summary.low_weight_x, summary.low_weight_z)
    if isinstance(code, SubsystemCode):
        sections = {
            "Gauge generators": generator_rows(code.gauge_generators),
            "Stabilizers": [(f"s{index}", it) for index, it in enumerate(code.stabilizers)],
            "Bare logical operators": own,
        }
    else:
        sections = {
            "Generators": generator_rows(code.generators),
            "Logical operators": own,
            "The same logical operators, multiplied by stabilizers to lower their weight": []
            if reduced == own
            else reduced,
        }
    for title, entries in sections.items():
        if entries:
            say(f"\n{title}")
            shown = entries[:_MOST_LISTED]
            print_table([(name, readable(pauli)) for name, pauli in shown], 2)
        if len(entries) > _MOST_LISTED:
            say(f"  ... and {len(entries) - _MOST_LISTED} more; --json lists them all")


def syndromes(
    code: options.Code = None,
    max_weight: Annotated[
        int | None, Option(metavar="W", help="List only corrections on at most W qubits.")
    ] = None,
    by_error: Annotated[
        bool,
        Option(
            "--by-error",
            metavar="",
            help="List errors in place of syndromes: each one on one qubit, or on up to "
            "--max-weight, and whether it is corrected.",
        ),
    ] = False,
    format: Annotated[
        str, Option(metavar="F", help="The table's format: text, markdown, csv or latex.")
    ] = "text",
    *,
    reading: options.StabilizerCodeFlags,
    as_json: options.Json = False,
) -> None:
    """List each syndrome with a minimum-weight correction.

    Bit i of a syndrome is 1 when the error anticommutes with generator i.
    """
    from qeckit.analysis.syndromes import TABLE_FORMATS, error_table, syndrome_table

    if check_choice("table format", format, TABLE_FORMATS) != "text" and as_json:
        raise QecKitError(f"--json and --format {format} are two formats. Give one of them.")
    loaded = reading.stabilizer_code(code)
    if by_error:
        rows = error_table(loaded, 1 if max_weight is None else max_weight)
        if as_json:
            print_json([{"error": str(row.error), "syndrome": row.syndrome} for row in rows])
        else:
            say(rows.to_text(format))
        return
    table = syndrome_table(loaded, max_weight)
    if as_json:
        print_json([{"syndrome": bits, "correction": str(fix)} for bits, fix in table.items()])
    else:
        say(table.to_text(format))


def equivalent(
    first: Annotated[str, Argument(metavar="CODE", help=options.CODE_HELP, show_default=False)],
    second: Annotated[
        str, Argument(metavar="OTHER", help="The code to compare it with.", show_default=False)
    ],
    time_limit: options.SearchTimeLimit = 60.0,
    layout: options.Layout = None,
    first_qubit: FirstQubit = 0,
    as_json: options.Json = False,
) -> None:
    """Decide whether two codes are equivalent.

    They are if one-qubit Clifford gates and swaps of qubits turn one into the other. The command
    then prints that circuit.
    """
    from qeckit.analysis.equivalence import find_equivalence
    from qeckit.api.loading import load_stabilizer_code

    codes = [
        load_stabilizer_code(source, layout=layout, first_qubit=first_qubit)
        for source in (first, second)
    ]
    circuit = find_equivalence(*codes, time_limit=time_limit)
    options.note_numbering(first_qubit)
    if as_json:
        print_json({"equivalent": circuit is not None, "circuit": circuit and str(circuit)})
    elif circuit is None:
        say(
            "Not equivalent under permutations and one-qubit Cliffords. Only these maps were tried."
        )
    else:
        say(
            "Equivalent. This circuit maps the first code onto the second, signs "
            f"included:\n\n{circuit}"
        )


def report(
    output: Annotated[
        str,
        Option(
            "-o", "--output", metavar="FILE", help="The .html file to write.", show_default=False
        ),
    ],
    code: options.Code = None,
    time_limit: Annotated[
        float,
        Option(
            metavar="S",
            help="The most seconds for the whole report. What is not done by then is left out.",
        ),
    ] = 60.0,
    seed: options.Seed = None,
    *,
    reading: options.StabilizerCodeFlags,
    as_json: options.Json = False,
) -> None:
    """Write a web page about a code, its circuit and its error rates.

    The page is a single file, with its pictures inside.
    """
    from qeckit.api.plots import write_report

    loaded = reading.stabilizer_code(code)
    omissions = write_report(
        loaded, output, time_limit=time_limit, seed=seed, first_qubit=reading.first_qubit
    )
    for omission in omissions:
        note(f"Left out {omission}")
    note(f"Wrote {output}")
    if as_json:
        print_json({"output": output, "left_out": omissions})
