# The fair baseline and the operators' handovers, when the link breaks without warning.
schemes: [ims-reinvite, transfer, anchor]
