storval_library(valuation NUMERIC PUBLIC storval::storage PRIVATE $<TARGET_NAME_IF_EXISTS:storval::level_dp>)
