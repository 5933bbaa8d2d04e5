storval_library(sddp NUMERIC PUBLIC storval::lp)
