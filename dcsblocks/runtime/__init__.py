"""A running controller: a supervisor and its three workers.

    gateway ──writes──► supervisor ──writes──► scan ◄──exchange──► field
       ▲                                         │
       └────────────────── image ────────────────┘

The scan has a process to itself, with one thread, so nothing else can hold its interpreter lock.
"""
