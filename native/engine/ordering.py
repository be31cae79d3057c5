"""Ordering equations, and naming an unknown input or an algebraic loop."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from sdtwin.common.names import unknown
from sdtwin.native.engine.definition import Definition


def step_order(definitions: Mapping[str, Definition]) -> list[str]:
    """Each auxiliary after its inputs. Stocks, smooths and delays are known when a step begins."""
    for definition in definitions.values():
        for name in definition.inputs(*definition.formulas):
            if name not in definitions:
                raise definition.error(unknown("input", name, definitions))

    def needs(definition: Definition) -> tuple[str, ...]:
        if definition.kind == "delay":
            return definition.inputs("time")
        return definition.inputs("main") if definition.kind == "auxiliary" else ()

    inputs = {name: needs(definition) for name, definition in definitions.items()}
    return _order(definitions, inputs, "an algebraic loop", "a stock or a smooth")


def startup_order(definitions: Mapping[str, Definition]) -> list[str]:
    """The order of the pass that finds the start values."""
    inputs = {
        name: d.inputs("startup" if "startup" in d.formulas else d.start_role)
        for name, d in definitions.items()
    }
    return _order(definitions, inputs, "a circle among start values", "start= or startup=")


def _order(
    definitions: Mapping[str, Definition], inputs: dict[str, tuple[str, ...]], fault: str, cure: str
) -> list[str]:
    try:
        return list(TopologicalSorter(inputs).static_order())
    except CycleError as error:
        loop = error.args[1]
        cause = f"is in {fault} ({' -> '.join(loop)}); break it with {cure}"
        raise definitions[loop[0]].error(cause) from None
