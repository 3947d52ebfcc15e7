"""A result in a few readable lines."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from conicarray.synthesis.result import Result


def summary(result: "Result") -> str:
    from conicarray.synthesis.summary_rows import summary_rows  # It brings NumPy, which `--help` does without.

    lines = [f"{result.name or 'design'}: {result.status}. {result.message}"]
    lines += [f"  {label:<15}{text}" for label, text in summary_rows(result)]
    return "\n".join(lines + [f"Note: {note}" for note in result.notes])
