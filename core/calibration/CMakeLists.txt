find_package(Eigen3 CONFIG REQUIRED)
storval_library(calibration NUMERIC PUBLIC storval::market PRIVATE Eigen3::Eigen)
