find_package(benchmark CONFIG REQUIRED)
storval_program(sddp_benchmark NUMERIC
                PRIVATE storval::valuation storval::storage_sddp PkgConfig::CLP benchmark::benchmark_main)
