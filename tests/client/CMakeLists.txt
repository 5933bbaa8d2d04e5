# What the end-to-end tests cannot reach through the command.
storval_test(client storval::client storval::json storval::service)
target_sources(client_test PRIVATE ${PROJECT_SOURCE_DIR}/client/cli/text.cc)
