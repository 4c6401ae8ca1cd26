"""What the core reads: one immutable record for each struct of `cpp/gmacs/model`, with the same fields.

An integer field is an index into one of the tables of `model.Description` unless its name says that it is a count or a
position. The C++ headers explain each field. The core refuses a record whose fields differ from its struct's.
"""
