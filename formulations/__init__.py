"""A Plant and the questions asked of it. The public names are those of ``plantopt`` itself."""

__all__: list[str] = []
