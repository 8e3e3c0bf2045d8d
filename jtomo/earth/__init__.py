"""The Earth's shape, as every method sees it."""

__all__: list[str] = []
