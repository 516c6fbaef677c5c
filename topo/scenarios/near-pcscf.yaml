# The new P-CSCF is 2 ms from its access router.
name: Near P-CSCF
case: onp
