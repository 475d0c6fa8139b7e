"""The search for good codes, in which every distance that is reported is proven.

`families.py` lists a family's candidates in batches: one from each class of equivalent ones, by
`subsets.py` of the `groups.py` of one order. `batches.py` rejects most of a batch in the
`kernels.py`, by k and then by a light logical operator. Only what could still join the `front.py`
of the best codes gets a proof. `storage.py` keeps the state of a search in a file.

Start at `CodeSearcher` in `search.py`.
"""
