"""What the R package calls. Only lists, dictionaries, numbers, text and bytes cross over, besides gmacs's own objects.

reticulate's conversions of numpy and pandas are avoided: each of its versions works with only some of theirs.
"""
