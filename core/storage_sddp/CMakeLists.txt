storval_library(storage_sddp NUMERIC PUBLIC storval::storage storval::sddp)
