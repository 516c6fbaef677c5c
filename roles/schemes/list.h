/* The schemes, in the order that tables show them. SCHEME(x) names the struct scheme_x in the folder x/. */
SCHEME(ims)
SCHEME(mip_ims)
SCHEME(sctm)
SCHEME(fim)
SCHEME(emsa)
SCHEME(bound)
