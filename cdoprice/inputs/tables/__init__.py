"""Tables of any kind: one reader, and one module for what each kind's columns mean."""
