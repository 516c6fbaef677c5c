# The S-CSCF refuses a stale date, and the standard challenge follows.
name: "Bound registration with a stale date"
schemes: [bound]
bound.fault: stale-date
