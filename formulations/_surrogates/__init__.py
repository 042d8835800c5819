"""Models fitted to operating data, after Osuolale (2015), chapters 3, 5 and 6."""
