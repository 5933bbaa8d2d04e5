find_package(benchmark CONFIG REQUIRED)
storval_program(simulation_benchmark PRIVATE storval::simulation benchmark::benchmark_main)
