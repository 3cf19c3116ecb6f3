"""The evidence that femcilia is right: `python -m validation`, from a checkout."""
