"""The saved form of a result, to and from plain data. docs/output.md describes it."""
