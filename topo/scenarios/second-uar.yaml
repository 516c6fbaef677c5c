# Real I-CSCFs ask the HSS about both REGISTERs.
name: A second UAR
ims.second_uar: on
