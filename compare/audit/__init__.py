"""Finding what agreement between twins cannot: mistakes that both may share.

A check is a function from a `Subject` to a `Section`. `auditing.CHECKS` lists them.
"""
