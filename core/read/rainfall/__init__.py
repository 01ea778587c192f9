"""Rainfall tables, as agencies publish them and as people type them.

No agency has a reader of its own. `blocks` finds every table of durations and return periods in a file, `captions`
tells from the text around each what it holds, and `file` takes the one with the estimates.
"""
