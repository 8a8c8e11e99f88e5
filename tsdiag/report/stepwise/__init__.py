"""The search from a fit to a better one, behind a report's next step and `improve`.

`search.py` has the loop, `moves.py` the changes that findings and roots suggest, and `orders.py`
the ARMA terms that follow each change.
"""
