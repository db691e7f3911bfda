"""Integration over the common factor, written as a standard normal score z.

``even`` is the fast rule for smooth integrands. ``adaptive`` serves whenever that one cannot be
planned or fails its own check, and is the independent rule behind ``--check``. ``capped`` serves
the large-pool limit, whose one kink can be solved for.
"""
