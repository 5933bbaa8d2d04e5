# The gRPC service, for storval-server and for the storval command's own process.
find_package(OpenSSL REQUIRED)
storval_library(service PUBLIC storval::jobs storval::rpc PRIVATE OpenSSL::Crypto)
