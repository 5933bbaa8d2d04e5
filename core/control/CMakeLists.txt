storval_library(control NUMERIC PUBLIC storval::base)
