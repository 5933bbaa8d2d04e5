# Builds as a part of storval, or on its own against an installed one.
cmake_minimum_required(VERSION 3.25)
project(storval_examples LANGUAGES C CXX)

if(NOT TARGET storval::client)
  find_package(storval 1.0 REQUIRED)
endif()

add_executable(example-trade trade.cc)
target_link_libraries(example-trade PRIVATE storval::client)

add_executable(example-price price.cc)
target_link_libraries(example-price PRIVATE storval::core)
