"""ADMB GMACS's files. Its integer codes, versions, parameter order and quirks stop here."""
