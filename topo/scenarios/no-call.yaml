# With no session to continue, the fast schemes register in full.
name: No call
call: off
