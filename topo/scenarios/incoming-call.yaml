# The CN calls the UE, which takes an LIR at the I-CSCF.
name: An incoming call
caller: cn
