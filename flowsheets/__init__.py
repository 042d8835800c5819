"""Property models (``thermo``), unit operations (``units``) and the built-in plants (``plants``)."""

__all__: list[str] = []
