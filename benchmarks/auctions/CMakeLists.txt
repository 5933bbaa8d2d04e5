find_package(benchmark CONFIG REQUIRED)
storval_program(auctions_benchmark NUMERIC PRIVATE storval::valuation benchmark::benchmark_main)
