"""Meeting in the middle, which rules out one weight at a time on dense problems.

Two sets of faults with one syndrome and different effects add up to a solution. So for weight w,
sets of ⌈w/2⌉ faults are stored by a hash of their syndrome, and sets of ⌊w/2⌋ are looked up. The
work is partitioned by a linear function of the syndrome, which keeps each table small.

Start at `MeetInTheMiddle.rule_out` in `search.py`. The inner loop is `meet` in `kernel.py`.
"""
