storval_library(valuation NUMERIC PUBLIC storval::storage
                PRIVATE storval::blocks storval::level_dp storval::storage_sddp
                        storval::two_settlement)
