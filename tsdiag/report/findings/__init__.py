"""The causes that a report names. Each file tests for one kind, or for kinds that are rivals.

A file has a function from a `Case` to its findings, which is listed in `order.py`.
"""
