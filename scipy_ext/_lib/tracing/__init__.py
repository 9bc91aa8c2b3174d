"""Formulas that are written once, and then evaluated, differentiated and compiled.

A formula is ordinary arithmetic on the operations of `functions`, with ``where`` for ``if``.
Given numbers or arrays it computes. Given the nodes of a `graph` it records itself, and
`derivatives` adds its exact gradient and Hessian to the record. `programs` turns that into
one vectorised loop over rows of data.
"""
