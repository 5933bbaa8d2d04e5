storval_library(two_settlement NUMERIC PUBLIC storval::storage PRIVATE storval::level_dp)
