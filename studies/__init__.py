"""Published studies as short scripts on the public API. Each has ``run()``, which returns tables by title."""

__all__: list[str] = []
