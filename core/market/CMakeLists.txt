find_package(Eigen3 CONFIG REQUIRED)
storval_library(market NUMERIC PUBLIC storval::control PRIVATE Eigen3::Eigen)
