storval_test(two_settlement storval::two_settlement storval::storage_sddp storval::level_dp)
