storval_library(client PUBLIC storval::proto absl::statusor absl::time PRIVATE storval::rpc absl::strings)
