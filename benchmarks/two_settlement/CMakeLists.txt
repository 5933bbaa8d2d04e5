find_package(benchmark CONFIG REQUIRED)
storval_program(two_settlement_benchmark NUMERIC
                PRIVATE storval::valuation benchmark::benchmark_main)
