# The UE keeps its P-CSCF, so no SAs have to move.
name: Same P-CSCF
case: sp
