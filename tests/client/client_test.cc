#include "client/library/client.h"

#include <gtest/gtest.h>

#include "client/json/proto_json.h"
#include "server/service/in_process_server.h"

namespace storval {
namespace {

class ClientTest : public testing::Test {
 protected:
  // Nothing trains, so a valuation stays QUEUED and its stream stays open.
  void SetUp() override {
    ASSERT_TRUE(ReadJsonFile(STORVAL_SOURCE_DIR "/examples/battery-day.json", &request_).ok());
    v1::CreateValuationRequest create;
    create.set_valuation_id("queued");
    *create.mutable_request() = request_;
    ASSERT_TRUE(client_.CreateValuation(create).ok());
  }

  std::unique_ptr<server::InProcessServer> server_ =
      server::InProcessServer::Start({.train = false}).value();
  Client client_{server_->channel()};
  v1::ValueRequest request_;
};

TEST_F(ClientTest, AReceiverCanEndAStream) {
  const auto seen = client_.WatchValuation("queued", [](const v1::Valuation&) { return false; });
  ASSERT_TRUE(seen.ok()) << seen.status();
  EXPECT_EQ(seen->state(), v1::Valuation::QUEUED);
  EXPECT_TRUE(absl::IsFailedPrecondition(Outcome(*seen)));
}

TEST_F(ClientTest, AStopRequestCancelsACallBeforeOrWhileItRuns) {
  std::stop_source stop;
  const CallOptions call{.stop = stop.get_token()};
  const auto request_stop = [&](const v1::Valuation&) { return stop.request_stop(), true; };
  EXPECT_TRUE(absl::IsCancelled(client_.WatchValuation("queued", request_stop, call).status()));
  EXPECT_TRUE(absl::IsCancelled(client_.WatchValuation("queued", nullptr, call).status()));
}

TEST_F(ClientTest, ACallsTimeoutOverridesTheClients) {
  const Client hasty(server_->channel(), "", absl::Nanoseconds(1));
  EXPECT_TRUE(absl::IsDeadlineExceeded(hasty.WatchValuation("queued").status()));
  EXPECT_TRUE(hasty.Value(request_, {.timeout = absl::Minutes(2)}).ok());
}

}  // namespace
}  // namespace storval
