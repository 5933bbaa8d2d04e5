find_package(benchmark CONFIG REQUIRED)
storval_program(analysis_benchmark NUMERIC PRIVATE storval::analysis benchmark::benchmark_main)
