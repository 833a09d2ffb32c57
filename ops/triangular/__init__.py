"""The unknown cells of a table."""

__all__: list[str] = []
