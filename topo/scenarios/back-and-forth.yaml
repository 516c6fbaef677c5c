# One result row for each handover.
name: Back and forth
handovers: 4
