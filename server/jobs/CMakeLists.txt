# What the service does besides speaking gRPC: valuations' lives, workers and the policy cache.
storval_library(jobs PUBLIC storval::api storval::store storval::telemetry absl::flat_hash_map)
